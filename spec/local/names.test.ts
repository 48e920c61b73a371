import { expect, test } from 'vitest';

import { encodeName } from '../../git/refs/names.ts';
import { git } from '../support/git.ts';
import { Forge } from './forge.ts';

const NAMES = [
  ['release/1.0+x', 'team/fix(1)'],
  ['-f', '--upload-pack=x'],
  ['$(id)`x`;"\'', '<b>&#|%s{}'],
  ['größe/日本語', '🚀\u00a0\u2028\uFFFD'],
  ['__proto__', 'HEAD'],
  ['caf\\xE9', '\\xFF/é\\xC3'],
];

test.each(NAMES.flatMap((names) => [[...names, 'loose'] as const, [...names, 'packed'] as const]))(
  'the branch %s and the change %s work from proposal to merge, with %s refs',
  async (branch, name, storage) => {
    const forge = await Forge.started();
    const { app } = forge;
    const base = app.ref('refs/heads/main')!;
    const commit = app.commit({ a: '1' }, base);
    const create = (ref: string, id: string) =>
      git(app.path, ['update-ref', '-z', '--stdin'], encodeName(`create ${ref}\0${id}\0`));

    create(`refs/heads/${branch}`, base);
    expect(await forge.take(1)).toMatchObject([{ ref: `refs/heads/${branch}` }]);
    create(`refs/for/${branch}/${name}`, commit);
    create(`refs/approved/${branch}/${name}`, commit);

    const { change } = (await forge.take(2))[1];
    expect(change).toMatchObject({ branch, label: `org/app#${name}`, facts: { approved: true } });
    if (storage === 'packed') app.git('pack-refs', '--all');

    expect(await forge.source.land(await forge.tested(change))).toEqual({ outcome: 'merged', commit });
    expect((await forge.take(2)).map(({ type }) => type)).toEqual(['change-merged', 'ref-updated']);
    expect(await forge.source.tip('org/app', branch)).toBe(commit);
    expect(app.git('for-each-ref', 'refs/for', 'refs/approved')).toBe('');
    expect(forge.warnings).toEqual([]);
  },
);
