import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';

import { git, TestRepository } from '../../support/git.ts';
import { until } from '../../support/wait.ts';
import { brief, Forge } from '../../local/forge.ts';

/** With the clock stopped no scan falls due, so only a watch can find a push. */
function preventScans(): void {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => clock.mockRestore());
}

describe('a start', () => {
  test('the very first time tells of open changes, and of no branch or tag', async () => {
    const forge = new Forge();
    forge.app.git('tag', 'v1', 'main');
    forge.app.propose('fix', { a: '1' });
    forge.app.approve('fix');

    expect(await forge.events(2)).toEqual([
      'change-proposed org/app#fix 1,1',
      'change-approved org/app#fix 1,1',
    ]);
  });

  test('tells what moved meanwhile, in natural order', async () => {
    const forge = await Forge.started();
    await forge.restart(() => {
      for (const name of ['fix-10', 'fix-2', 'fix-1']) forge.app.propose(name, { a: name });
      forge.app.push({ b: '1' });
    });

    expect(await forge.events(4)).toEqual([
      'ref-updated refs/heads/main',
      'change-proposed org/app#fix-1 1,1',
      'change-proposed org/app#fix-2 2,1',
      'change-proposed org/app#fix-10 3,1',
    ]);
  });

  test('with a thousand changes tells of each once, in answers that fit a message', async () => {
    const forge = new Forge();
    const commit = forge.app.commit({ a: '1' }, 'refs/heads/main');
    const numbers = Array.from({ length: 1000 }, (_, n) => n + 1);
    const lines = numbers.map((n) => `${commit} refs/for/main/c${n}\n`);
    writeFileSync(join(forge.app.path, 'packed-refs'), lines.join(''));

    const events: string[] = [];
    while (events.length < 1000) {
      const notices = await forge.poll();
      expect(JSON.stringify(notices).length).toBeLessThan(250_000);
      events.push(...notices.map(brief));
    }
    expect(events).toEqual(numbers.map((n) => `change-proposed org/app#c${n} ${n},1`));
    expect(await forge.events(0)).toEqual([]);
  });

  test('with a thousand changes is followed by events that each look at only a few', async () => {
    const forge = new Forge();
    const commit = forge.app.commit({ a: '1' }, 'refs/heads/main');
    const lines = Array.from({ length: 1000 }, (_, n) => `${commit} refs/for/main/c${n}\n`);
    writeFileSync(join(forge.app.path, 'packed-refs'), lines.join(''));
    await forge.events(1000);

    preventScans();
    const reads = vi.spyOn(forge.position, 'get');
    forge.app.approve('c500');

    expect((await forge.take(1)).map(brief)).toEqual(['change-approved org/app#c500 501,1']);
    expect(reads.mock.calls.length).toBeLessThan(50);
  });

  test('refuses a position of a later format', async () => {
    const forge = new Forge();
    forge.position.set('format', '2');
    await expect(forge.poll()).rejects.toThrow(/has format 2.*Run the release/);
  });
});

describe('the driver', () => {
  test('tells news again until the position shows that it was stored', async () => {
    const forge = await Forge.started();
    forge.app.propose('fix', { a: '1' });
    const lost = await forge.peek();

    expect(lost.notices).toHaveLength(1);
    expect(await forge.peek()).toEqual(lost);
  });

  test('sees pushes without a scan, though git makes and removes the folders of their refs', async () => {
    const forge = await Forge.started();
    preventScans();

    for (const number of [1, 2, 3]) {
      forge.app.propose('a/b/fix', { a: '1' });
      expect(await forge.events(1)).toEqual([`change-proposed org/app#a/b/fix ${number},1`]);
      forge.app.setRefs({ 'refs/for/main/a/b/fix': null });
      expect(await forge.events(1)).toEqual([`change-abandoned org/app#a/b/fix ${number},1`]);
    }
  });

  test('finds pushes by scanning when nothing can be watched, and names the remedy once', async () => {
    const watchFolder = () => {
      throw Object.assign(new Error('No more watches.'), { code: 'ENOSPC' });
    };
    const forge = await Forge.started({ watchFolder });
    forge.app.propose('fix', { a: '1' });

    expect((await forge.take(1)).map(brief)).toEqual(['change-proposed org/app#fix 1,1']);
    expect(forge.warnings).toEqual([expect.stringContaining('fs.inotify.max_user_watches')]);
  });

  test.each(['new/team/lib', 'org/.github', 'with space'])('finds the new project %s', async (project) => {
    const forge = await Forge.started();
    const added = new TestRepository(forge.root, project);
    added.push({ a: '1' });
    added.propose('fix', { a: '2' });

    expect((await forge.events(2)).sort()).toEqual([
      `change-proposed ${project}#fix 1,1`,
      'ref-updated refs/heads/main',
    ]);
  });

  test('warns of a ref that is no change, and goes on', async () => {
    const forge = await Forge.started();
    const blob = git(forge.app.path, ['hash-object', '-w', '--stdin'], 'text');
    forge.app.setRefs({ 'refs/for/nowhere/fix': forge.app.ref('main')!, 'refs/for/main/blob': blob });
    forge.app.propose('good', { a: '1' });

    expect(await forge.events(1)).toEqual(['change-proposed org/app#good 1,1']);
    expect(forge.warnings.sort()).toEqual([
      expect.stringMatching(/refs\/for\/main\/blob .* is not a commit/),
      expect.stringMatching(/refs\/for\/nowhere\/fix .* names no branch/),
    ]);
  });

  test('lets a damaged repository stop no other, and use up no number', async () => {
    const forge = new Forge();
    const broken = new TestRepository(forge.root, 'org/broken');
    broken.push({ a: '1' });
    const lost = broken.commit({ a: '2' }, 'refs/heads/main');
    broken.setRefs({ 'refs/for/main/a': broken.commit({ a: '3' }, lost) });
    rmSync(join(broken.path, 'objects', lost.slice(0, 2), lost.slice(2)));
    forge.app.propose('good', { a: '1' });

    expect(await forge.events(1)).toEqual(['change-proposed org/app#good 1,1']);
    expect(forge.warnings).toEqual([expect.stringContaining('in org/broken cannot be read')]);
  });

  test('does not take a root that is missing for the end of every change', async () => {
    const forge = await Forge.started();
    await forge.approved('fix');
    await forge.restart(() => renameSync(forge.root, `${forge.root}.away`));

    const polled = forge.poll();
    await until(() => forge.warnings.length > 0);
    renameSync(`${forge.root}.away`, forge.root);
    forge.app.push({ a: '1' });

    expect((await polled).map(brief)).toEqual(['ref-updated refs/heads/main']);
    expect(forge.warnings).toEqual([expect.stringContaining('is not a folder')]);
  });

  test.each(['org/missing', '../outside', 'org/../../outside'])('has no project %s', async (project) => {
    const forge = new Forge();
    new TestRepository(join(forge.root, '..'), 'outside');

    await expect(forge.source.tip(project, 'main')).rejects.toThrow(/has no repository.*git init --bare/);
  });
});
