import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../drivers/remote/requests/http.ts';
import { parseListing } from '../../git/refs/list-refs.ts';
import { Mirrors } from '../../git/remote/mirror.ts';
import { APP } from '../forges/forge.ts';
import { ForgeServer } from '../forges/server.ts';
import { scratchFolder } from '../support/scratch.ts';

class PlainForge extends ForgeServer {
  answer = () => ({ status: 404 });
  mayFetch = (_project, _user, password) => password === 'secret';
  refMoved() {}
}

async function mirrored(http = new HttpClient(true)) {
  const forge = new PlainForge(scratchFolder());
  await forge.start();
  forge.repo();

  const remote = { url: `${forge.url}/${APP}`, credentials: { username: 'sluice', password: 'secret' } };
  const mirrors = new Mirrors(join(forge.folder, 'mirrors'), () => remote, http);
  onTestFinished(async () => void (await Promise.all([mirrors.close(), http.close?.(), forge.stop()])));
  await mirrors.refresh(APP);
  return { forge, mirrors };
}

test('a refresh fetches only if a branch or tag has come, moved or gone', async () => {
  const { forge, mirrors } = await mirrored();
  const fetchesAfter = async (act: () => unknown) => {
    const before = forge.fetches;
    act();
    const refs = (await mirrors.refresh(APP)).refs();
    expect(Object.fromEntries(refs)).toEqual(await mirrors.listRefs(APP));
    return forge.fetches - before;
  };

  expect(await fetchesAfter(() => undefined)).toBe(0);
  expect(await fetchesAfter(() => forge.setRef(APP, 'refs/changes/1', forge.tip()))).toBe(0);
  expect(await fetchesAfter(() => forge.push({ a: '' }))).toBe(1);
  expect(await fetchesAfter(() => forge.push({ a: '' }, 'stäble'))).toBe(1);
  expect(await fetchesAfter(() => forge.tag('v1'))).toBe(1);
  expect(await fetchesAfter(() => undefined)).toBe(0);
  expect(await fetchesAfter(() => forge.setRef(APP, 'refs/heads/stäble', null))).toBe(1);
});

test('a server that does not understand the short way is asked by git', async () => {
  const { forge, mirrors } = await mirrored({
    fetch: async () => new Response('<html>Sign in</html>'),
  } as never);
  const tip = forge.push({ a: '' });

  expect((await mirrors.refresh(APP)).ref('refs/heads/main')).toBe(tip);
  expect(await mirrors.listRefs(APP)).toEqual({ 'refs/heads/main': tip });
});

test('expected commits come with the next fetch, and one that the forge lacks holds up no other', async () => {
  const { forge, mirrors } = await mirrored();
  const commits = [1, 2, 3].map((n) => forge.repo().commit({ [n]: '' }, 'refs/heads/main'));
  for (const [n, commit] of commits.entries()) forge.setRef(APP, `refs/changes/${n}`, commit);
  const has = async (commit: string) => (await mirrors.repository(APP, [commit])).peel(commit);

  const before = forge.fetches;
  mirrors.expect(APP, commits[1]!);
  expect([await has(commits[0]!), await has(commits[1]!)]).toEqual(commits.slice(0, 2));
  expect(forge.fetches - before).toBe(1);

  mirrors.expect(APP, 'f'.repeat(40));
  expect(await has(commits[2]!)).toBe(commits[2]);
});

test('a listing is believed only if it is whole', () => {
  const names = fc.uniqueArray(fc.stringMatching(/^refs\/heads\/[a-zé]{1,9}$/), { minLength: 1 });

  const property = fc.property(names, fc.nat(), (refs, cut) => {
    const lines = refs.map((name) => `${'a'.repeat(40)} ${name}\n`);
    const packets = lines.map((line) => (Buffer.byteLength(line) + 4).toString(16).padStart(4, '0') + line);
    const whole = Buffer.from(`${packets.join('')}0000`);

    expect([...parseListing(whole)!.keys()]).toEqual(refs);
    expect(parseListing(whole.subarray(0, cut % whole.length))).toBeUndefined();
  });
  fc.assert(property, { seed: 1 });
});

test('a mirror that a power cut has damaged, or that has been removed, is mended', async () => {
  const { forge, mirrors } = await mirrored();
  const { gitDir } = await mirrors.repository(APP);
  const accidents = [
    () => writeFileSync(join(gitDir, 'refs/heads/main'), ''),
    () => writeFileSync(join(gitDir, 'refs/heads/main.lock'), ''),
    () => rmSync(join(forge.folder, 'mirrors'), { recursive: true }),
  ];

  for (const [index, accident] of accidents.entries()) {
    const tip = forge.push({ [index]: '' });
    accident();
    expect((await mirrors.refresh(APP)).ref('refs/heads/main')).toBe(tip);
  }
});
