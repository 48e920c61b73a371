import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, test } from 'vitest';

import { sluice, startSluice } from '../../cli/support.ts';
import { APP } from '../../forges/forge.ts';
import { GithubForge } from '../../forges/github/forge.ts';
import { KINDS } from '../../forges/kinds.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { startForge } from './rig.ts';

test.each([
  ['github', (folder) => new GithubForge(folder), 'settings/tokens/new?scopes=repo,workflow'],
  ['gitlab', KINDS.GitLab, 'personal_access_tokens'],
  ['gerrit', KINDS['Gerrit by REST'], 'ssh-keyscan'],
])(
  'the site of init --%s gates a change, once the steps that it prints are done',
  async (driver, make, step) => {
    const [forge, folder] = [await startForge(make), scratchFolder()];
    const { stdout } = await sluice(
      folder,
      'init',
      '.',
      `--${driver}`,
      APP,
      '--server',
      forge.url,
      '--port',
      '0',
      '--test',
      'test -e wanted',
    );
    expect(stdout).toContain(step);
    expect(stdout.includes(`/api/connection/${driver}/payload`)).toBe(driver !== 'gerrit');

    const file = join(folder, 'sluice.conf');
    expect(statSync(file).mode & 0o077).toBe(0);
    const filled = readFileSync(file, 'utf8').replace(
      /^(api_token|webhook_token|password|port(?==29418))=.*/gm,
      (_, key) => `${key}=${forge.settings[key]}`,
    );
    writeFileSync(file, filled);
    if (forge.ssh) copyFileSync(forge.ssh.keyFile, join(folder, 'gerrit_key'));
    if (forge.ssh) copyFileSync(forge.ssh.knownHostsFile, join(folder, 'known_hosts'));

    const node = startSluice(folder, ['serve', '-c', file]);
    onTestFailed(() => console.error(node.output.stderr));
    const url = await until(() => /http\S+/.exec(node.output.stdout)?.[0]);
    forge.receiver = async (headers, body) =>
      (await fetch(`${url}/api/connection/${driver}/payload`, { method: 'POST', headers, body })).status;
    let tags = 0;
    await until(() => (forge.tag(`hello-${tags++}`), node.output.stderr.includes('hello')));

    const [good, bad] = [forge.propose({ wanted: '' }), forge.propose({ other: '' })];
    const reported = (change, wanted: RegExp) =>
      until(() => forge.reports(change).some((text) => wanted.test(text)));
    await reported(bad, /\[check\][^]*Build failed[^]*org-app-test: FAILURE/);
    forge.approve(good);
    await reported(good, /\[gate\][^]*Build succeeded[^]*org-app-test: SUCCESS/);
    expect(forge.repo().paths('main')).toContain('wanted');
  },
);
