/** A first job that is run by the project's own CI, and the offer of the statuses that it could wait for. */
import { createInterface } from 'node:readline/promises';

import { HttpClient } from '../../drivers/remote/requests/http.ts';
import { within } from '../../drivers/remote/within.ts';
import { postedStatusSchema } from '../../model/builds/external.ts';
import { createLogger } from '../../monitoring/log.ts';
import { UsageError } from '../program.ts';
import { printable, quoted, say } from '../terminal.ts';
import type { ChosenForge } from './forge-options.ts';
import { TENANT, yamlString } from './site-files.ts';

const READ_TIMEOUT_MS = 10_000;
const MAX_OFFERED = 30;

/** Gitea Actions and Jenkins give a status another name on a pull request than on a branch. */
const ON_PULL_REQUESTS = [
  [/ \(push\)$/, ' (pull_request)'],
  [/^(continuous-integration\/jenkins\/)branch$/, '$1pr-merge'],
] as const;

export function checkStatusNames(names: readonly string[]): void {
  const fault = names.map((name) => postedStatusSchema.shape.name.safeParse(name).error).find(Boolean);
  if (fault) throw new UsageError(`--status takes the name of a status, which ${fault.issues[0]?.message}.`);
}

export function externalJobYaml(job: string, project: string, statuses: readonly string[]): string {
  const listOf = (names: readonly string[]) => `[${names.map(yamlString).join(', ')}]`;
  const onHead = statuses.map((status) =>
    ON_PULL_REQUESTS.reduce((name, [pattern, replacement]) => name.replace(pattern, replacement), status),
  );
  const inCheck =
    listOf(onHead) === listOf(statuses)
      ? `[${job}]`
      : `\n        - ${job}:\n            external:\n              statuses: ${listOf(onHead)}`;

  return `# The gate pushes the commit that will land to a branch under sluice/, and waits for these statuses on it.
# The check pipeline pushes nothing, and waits for them on the change's own commit.
- job:
    name: ${job}
    external:
      statuses: ${listOf(statuses)}
    timeout: 7200

- project:
    name: ${yamlString(project)}
    check:
      jobs:${inCheck.startsWith('\n') ? '' : ' '}${inCheck}
    gate:
      jobs: [${job}]
`;
}

/** Lists the statuses of the default branch's last commits. It is only an offer, so any failure gives none. */
export async function statusesAt({ starter, server, project, token }: ChosenForge): Promise<string[]> {
  const http = new HttpClient(true);

  async function read(): Promise<string[]> {
    if (token === undefined || !starter.openCi) return [];
    const ci = await starter.openCi({ server, project, token }, http, createLogger({ level: 'fatal' }));

    const commits = await ci.recentCommits(project);
    const statuses = await Promise.all(commits.map((commit) => ci.statuses(project, commit)));
    return statuses.flat().map(({ name }) => name);
  }

  const names = await within(
    READ_TIMEOUT_MS,
    read().catch(() => []),
  ).finally(() => http.close());
  const isOfCi = (name: string) => !name.startsWith(`${TENANT}/`) && !name.startsWith('sluice/');
  return [...new Set(names)]
    .filter((name) => isOfCi(name) && printable(name) === name)
    .sort()
    .slice(0, MAX_OFFERED);
}

/** Asks at the terminal which of the statuses to gate on. Without a terminal, none is chosen. */
export async function chooseAmong(offered: readonly string[]): Promise<string[]> {
  const { stdin: input, stdout: output } = process;
  if (offered.length === 0 || !input.isTTY || !output.isTTY) return [];

  say('The default branch has had these statuses from a CI:');
  for (const [index, name] of offered.entries()) say(`  ${index + 1}. ${name}`);

  const terminal = createInterface({ input, output });
  try {
    for (;;) {
      const answer = await terminal.question(
        'Which must pass before a change merges? Give numbers, "all" or "none": ',
      );
      const chosen = parseChoice(answer, offered);
      if (chosen) return chosen;
    }
  } catch {
    throw new UsageError('Nothing was written. Name the statuses with --status, or a command with --test.');
  } finally {
    terminal.close();
  }
}

/** Returns undefined for an answer that is not understood. */
export function parseChoice(answer: string, offered: readonly string[]): string[] | undefined {
  const words = answer
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (words.join() === 'all') return [...offered];
  if (words.join() === 'none') return [];

  const chosen = words.flatMap((word) => offered[Number(word) - 1] ?? []);
  return words.length > 0 && chosen.length === words.length ? [...new Set(chosen)] : undefined;
}

/** The lines that make the offer where nobody could be asked. */
export function describeOffer(offered: readonly string[]): string[] {
  if (offered.length === 0) return [];
  return [
    'Its default branch has had statuses from a CI. To gate on that CI, write the site anew with some of these:',
    ...offered.map((name) => `  --status ${quoted(name)}`),
  ];
}
