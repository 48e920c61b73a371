import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';

import { startSluice } from '../../cli/support.ts';
import {
  Buildbot,
  BUILDBOT_ACCOUNT,
  BUILDBOT_STATUS,
  exampleIn,
  type BuildbotPlan,
} from '../../forges/gitea/buildbot.ts';
import { APP, LIB, type GiteaForge } from '../../forges/gitea/forge.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { merged, siteOnGitea, startGitea } from '../gitea/rig.ts';
import { freePort } from '../peers.ts';

async function startBuildbot(forge: GiteaForge, plan: BuildbotPlan): Promise<Buildbot> {
  const buildbot = new Buildbot(scratchFolder());
  onTestFinished(async ({ task }) => {
    await buildbot.stop();
    if (task.result?.state === 'fail')
      console.error(buildbot.log.replace(/^(\t|.*\(command ).*\n/gm, '').slice(-8000));
  });
  await buildbot.start(forge, plan);
  return buildbot;
}

function testBranchesIn(forge: GiteaForge, project = APP): string {
  return forge.repo(project).git('for-each-ref', '--format=%(refname:short)', 'refs/heads/sluice/');
}

test(
  'of five pull requests that Buildbot tests in parallel, two clash and four land',
  { timeout: 240_000 },
  async () => {
    const [forge, folder, port] = [
      await startGitea({ isPrepared: false }),
      scratchFolder(),
      await freePort(),
    ];
    const script = `
    touch "$SHARED/started-$(git rev-parse HEAD)"
    until test -e "$SHARED/go"; do sleep 0.1; done
    test ! -e oil -o ! -e water`;
    const buildbot = await startBuildbot(forge, { projects: [APP], script, workers: 5 });

    const options = ['--gitea', APP, '--server', forge.url, '--port', String(port), '--apply'];
    const env = { SLUICE_FORGE_TOKEN: forge.token };
    expect(
      await startSluice(folder, ['init', 'ci', ...options, '--status', BUILDBOT_STATUS], env).ended,
    ).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Have the CI build the branches sluice/*'),
    });

    const node = startSluice(folder, ['serve', '-c', 'ci/sluice.conf']);
    onTestFailed(() => console.error(node.output.stderr));
    await until(() => node.output.stdout.includes('http'));

    const pulls = [];
    for (const file of ['a', 'oil', 'b', 'water', 'c']) pulls.push(await forge.propose({ [file]: '' }));
    const started = () => readdirSync(buildbot.folder).filter((name) => name.startsWith('started-')).length;

    // No build can end before all five have begun.
    for (const [index, pull] of pulls.entries()) {
      await forge.approve(pull);
      await until(() => started() === index + 1, 60_000);
    }
    expect(testBranchesIn(forge).split('\n')).toHaveLength(5);
    writeFileSync(join(buildbot.folder, 'go'), '');

    const [a, oil, b, water, c] = pulls;
    for (const pull of [a, oil, b, c]) await merged(forge, pull);
    await expect.poll(() => forge.summary(water), { timeout: 60_000 }).toMatch(/acme-app-ci: FAILURE/);
    expect(await forge.summary(water)).toContain(`([log](${buildbot.url}/#/builders/1/builds/`);
    expect(await forge.read(water)).toMatchObject({ merged: false, state: 'open' });
    expect(forge.repo().paths('main')).toEqual(['README', 'a', 'b', 'c', 'oil']);

    const passed = (await buildbot.builds())
      .filter(({ result }) => result === 'success')
      .map(({ commit }) => commit);
    const landed = forge.repo().git('rev-list', '--first-parent', '-4', 'main').split('\n');
    expect(landed[0]).toBe(forge.tip());
    expect(passed).toEqual(expect.arrayContaining(landed));
    await until(() => testBranchesIn(forge) === '');

    // Now that the default branch has had the status, another `init` offers it.
    const offer = await startSluice(folder, ['init', 'other', '--gitea', APP, '--server', forge.url], env)
      .ended;
    expect(offer.stdout.match(/--status .*/g)).toEqual([
      expect.stringContaining('NAME'),
      `--status ${BUILDBOT_STATUS}`,
    ]);
    expect(existsSync(join(folder, 'other/sluice.conf'))).toBe(true);
  },
);

test(
  'a Depends-On pair in two repositories is tested together by Buildbot',
  { timeout: 240_000 },
  async () => {
    const forge = await startGitea({}, [APP, LIB]);
    const sibling = exampleIn('use/external-jobs.md', 'Across repositories', 'sh').replace(
      /https:\/\/git\.example\.org\/org/,
      '$GITEA/acme',
    );

    // The app passes only with a library that has what it calls. The library's build waits, so that nothing has merged.
    const script = `
    if test $PROJECT = ${LIB}; then until test -e "$SHARED/go"; do sleep 0.1; done; exit; fi
    rm -rf ../lib
    ${sibling}
    grep -qxFf calls ../lib/offers`;
    const buildbot = await startBuildbot(forge, { projects: [APP, LIB], script, workers: 2 });

    const job = `{name: test, external: {statuses: [${BUILDBOT_STATUS}], posted-by: [${BUILDBOT_ACCOUNT}]}}`;
    const jobs = [`- job: ${job}`, `- job: {name: with-lib, parent: test, required-projects: [${LIB}]}`];
    const uses = [
      `- project: {name: ${APP}, queue: shared, gate: {jobs: [with-lib]}}`,
      `- project: {name: ${LIB}, queue: shared, gate: {jobs: [test]}}`,
    ];
    await siteOnGitea(forge, { projects: [APP, LIB], jobs: [...jobs, ...uses] });

    const alone = await forge.propose({ calls: 'greet\n', alone: '' });
    await forge.approve(alone);
    await expect.poll(() => forge.summary(alone), { timeout: 60_000 }).toMatch(/with-lib: FAILURE/);

    const library = await forge.propose({ offers: 'greet\n' }, { project: LIB });
    const app = await forge.propose({ calls: 'greet\n' }, { text: `Depends-On: ${library.address}` });
    await forge.approve(app);
    await forge.approve(library);

    const resultsOf = async (project) =>
      (await buildbot.builds()).filter((build) => build.project === project);
    await until(async () => (await resultsOf(APP)).some(({ result }) => result === 'success'), 60_000, 200);
    expect(forge.repo(LIB).paths('main')).toEqual(['README']);

    writeFileSync(join(buildbot.folder, 'go'), '');
    for (const pull of [library, app]) await merged(forge, pull);
    expect(await resultsOf(APP)).toMatchObject([
      { result: 'failure' },
      { result: 'success', commit: forge.tip() },
    ]);
    expect(await resultsOf(LIB)).toMatchObject([{ result: 'success', commit: forge.tip('main', LIB) }]);
    await until(() => testBranchesIn(forge) + testBranchesIn(forge, LIB) === '');
  },
);
