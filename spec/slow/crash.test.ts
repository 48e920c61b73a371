import { expect, test } from 'vitest';
import { Random } from '../simulator/random.ts';
import { processInfo, processTree } from '../support/processes.ts';
import { until } from '../support/wait.ts';
import { landedTrees, linesOf, makeSite, projectWith, reportOn } from '../e2e/rig.ts';

const CHANGES = 30;
const KILLS = 10;

test(
  'after kill -9 in a busy gate, again and again, each change lands once and is reported once',
  { timeout: 300_000 },
  async () => {
    const site = makeSite((folder) => ({
      projects: { app: projectWith(`test ! -e bad && git rev-parse 'HEAD^{tree}' >> ${folder}/passed`) },
      gate: ['window: 4', 'window-ceiling: 4'],
    }));
    const app = site.repo('app');
    const random = new Random(1);

    const isBad = (n: number) => n % 10 === 4;
    const plans = Array.from({ length: CHANGES }, (_, n) => ({
      files: { [isBad(n) ? 'bad' : `file-${n}`]: `${n}` },
      parents: ['refs/heads/main'],
    }));
    const commits = app.commits(plans);
    const submit = (n: number) =>
      app.setRefs({ [`refs/for/main/c${n}`]: commits[n]!, [`refs/approved/main/c${n}`]: commits[n]! });

    for (let kill = 0; kill < KILLS; kill++) {
      // Some changes arrive while it is down, and it is killed at one of several kinds of moment.
      const perKill = CHANGES / KILLS;
      const [tip, passes] = [app.ref('refs/heads/main'), linesOf(site, 'passed').length];
      submit(kill * perKill);
      const node = site.launch();
      for (let n = 1; n < perKill; n++) submit(kill * perKill + n);

      await until(
        random.pick([
          () => app.ref('refs/heads/main') !== tip,
          () => app.ref('refs/heads/main') !== tip,
          () => linesOf(site, 'passed').length > passes,
          () => node.log.includes('entered gate'),
        ]),
      );
      const family = processTree(node.process.pid!);
      expect(family.map(({ name }) => name)).toContain('nats-server');
      await node.stop('SIGKILL');
      await until(() => family.every(({ pid }) => !processInfo(pid)));
    }

    await site.start();
    for (const commit of commits) await reportOn(app, commit);
    await until(async () => (await site.items()).length === 0);

    const results = commits.map((commit) => app.note(commit).match(/test: \w+/g));
    expect(results).toEqual(commits.map((_, n) => [isBad(n) ? 'test: FAILURE' : 'test: SUCCESS']));
    expect(landedTrees(app)).toHaveLength(CHANGES - 3);
    expect(app.paths('main')).toHaveLength(CHANGES - 3 + 2);
    expect(linesOf(site, 'passed')).toEqual(expect.arrayContaining(landedTrees(app)));
    expect(app.git('fsck', '--no-dangling')).toBe('');
  },
);
