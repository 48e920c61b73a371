/** `sluice doctor`: says what would keep a node from working, and how to put it right. */
import { readTenantFile } from '../../config/tenant/read.ts';
import type { ProjectId } from '../../model/change.ts';
import { UserError } from '../../model/faults/errors.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { pluralize } from '../../web/wording.ts';
import { EXIT_FAILED } from '../program.ts';
import { printable, printJson, styled } from '../terminal.ts';
import { examineConnections } from './connections.ts';
import { examine, type DoctorFinding } from './finding.ts';
import { examineContainers, examineNetwork } from './isolation.ts';
import { examineAnsible, examineGit, examineRoom, examineSandbox } from './machine.ts';
import { examineProviders } from './providers.ts';
import { examineLimits } from './resources.ts';
import { examineDatabase, examineNats } from './servers.ts';

const TONES = { ok: 'good', warning: 'warn', error: 'bad' } as const;

export async function doctor({ config, json }: { config?: string; json?: boolean }): Promise<void> {
  const site = config === undefined ? undefined : await loadSite(config);
  const findings: DoctorFinding[] = [];

  for await (const finding of findingsOf(site)) {
    const { level, subject, text } = finding;
    findings.push(finding);
    if (!json) console.log(`${styled(TONES[level], level.padEnd(7))} ${printable(`${subject}: ${text}`)}`);
  }

  if (json) printJson({ findings });
  if (findings.some(({ level }) => level === 'error')) process.exitCode = EXIT_FAILED;
}

async function* findingsOf(site: LoadedSite | undefined): AsyncGenerator<DoctorFinding> {
  yield examineGit();
  yield* await examineNats(site);
  yield examineSandbox(site);
  yield* examineLimits();
  yield examineContainers(site);
  yield examineNetwork();
  yield* await examineAnsible(site);
  if (!site) return;

  yield* site.notices.map((text): DoctorFinding => ({ subject: 'site file', level: 'warning', text }));
  yield examineRoom(site);
  yield examineDatabase(site);

  const projects: ProjectId[] = [];
  yield examine('tenant file', async () => {
    const { tenants, problems } = await readTenantFile(site, site.drivers);
    projects.push(...tenants.flatMap(({ settings }) => settings?.projects ?? []));

    const all = [...problems, ...tenants.flatMap((tenant) => tenant.problems)];
    if (!all.some(({ severity }) => severity === 'error'))
      return `It has ${pluralize(tenants.length, 'tenant')}.`;
    throw new UserError(`It has errors. "sluice check -c ${site.path}" shows them.`);
  });
  yield* await examineConnections(site, projects);
  yield* await examineProviders(site);
}
