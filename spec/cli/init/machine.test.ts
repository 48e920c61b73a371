/** How `init` fits a job to the machine. Scripts stand for toolchains, since these tests need only Node and git. */
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fitToMachine } from '../../../cli/init/machine/fit.ts';
import { chooseNetwork } from '../../../cli/init/machine/network.ts';
import { chooseVariables } from '../../../cli/init/machine/variables.ts';
import { scratchFolder } from '../../support/scratch.ts';

/** With a proxy on this machine, no private network is tried. */
const LOCAL_PROXY = { https_proxy: '127.0.0.1:3128' };

/** Makes a home folder. `~` in a file's text stands for it. */
function homeWith(files: Record<string, string>): string {
  const home = scratchFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    writeFileSync(join(home, path), `#!/bin/sh\n${text.replaceAll('~', home)}\n`, { mode: 0o755 });
  }
  return home;
}

async function fit(tools: string[], home: string, bin: string, wrapper = 'bubblewrap') {
  const env = { ...LOCAL_PROXY, HOME: home, PATH: join(home, bin) };
  const result = await fitToMachine([{ tools, settingsFiles: ['~/.npmrc'] }], wrapper, env);
  return JSON.parse(JSON.stringify(result).replaceAll(home, '~'));
}

const RUSTUP = {
  '.cargo/bin/rustc': 'echo ~/.rustup/stable',
  '.cargo/bin/cargo': '',
  '.cargo/credentials.toml': '',
  '.rustup/stable/bin/rustc': '',
  '.rustup/stable/bin/cargo': '',
  '.rustup/stable/lib/std': '',
};

test('a job uses the toolchain behind rustup, and sees nothing else of its folders', async () => {
  expect(await fit(['rustc', 'cargo'], homeWith(RUSTUP), '.cargo/bin')).toMatchObject({
    bins: ['~/.rustup/stable/bin'],
    readOnlyPaths: ['~/.rustup/stable/bin', '~/.rustup/stable/lib'],
  });
});

test('with no sandbox, a job needs only the PATH, and has no private network', async () => {
  expect(await fit(['rustc', 'cargo'], homeWith(RUSTUP), '.cargo/bin', 'nullwrap')).toMatchObject({
    bins: ['~/.rustup/stable/bin'],
    readOnlyPaths: [],
    hasPrivateNetwork: false,
  });
});

test('a toolchain outside the system goes on the PATH of the job, whatever the node is started with', async () => {
  const home = homeWith({ 'sdk/go/bin/go': 'echo ~/sdk/go' });

  expect((await fit(['go'], home, 'sdk/go/bin')).bins).toEqual(['~/sdk/go/bin']);
});

test('a tool from npm brings its package', async () => {
  const home = homeWith({ 'lib/node_modules/pnpm/bin/pnpm.js': '', 'bin/other': '' });
  symlinkSync('../lib/node_modules/pnpm/bin/pnpm.js', join(home, 'bin/pnpm'));

  expect(await fit(['pnpm'], home, 'bin')).toMatchObject({
    bins: ['~/bin'],
    readOnlyPaths: ['~/bin', '~/lib/node_modules/pnpm'],
  });
});

test.each([
  ['the home folder itself', '~'],
  ['a path with a colon', '~/a:b'],
])('%s is not shown to jobs', async (_, folder) => {
  const home = homeWith({ 'bin/node': `echo ${folder}/node`, 'a:b/node': '', node: '' });
  const { readOnlyPaths, notes } = await fit(['node'], home, 'bin');

  expect(readOnlyPaths).toEqual([]);
  expect(notes).toContainEqual(expect.stringContaining(`Jobs cannot be shown ${folder}.`));
});

test.each([
  ['<!-- <server><password>x</password></server> -->', true],
  ['<server><password>x</password></server>', false],
])("whether Maven's settings %s are shown is %s", async (settings, isShown) => {
  const home = homeWith({ 'maven/bin/mvn': '', 'maven/conf/settings.xml': settings });
  const { readOnlyPaths } = await fit(['mvn'], home, 'maven/bin');

  expect(readOnlyPaths).toEqual(['~/maven/bin', ...(isShown ? ['~/maven/conf/settings.xml'] : [])]);
});

test('the user is told of a tool that is missing or broken, and of settings that the job does not read', async () => {
  const { notes } = await fit(['go', 'uv'], homeWith({ 'bin/go': 'exit 1', '.npmrc': '' }), 'bin');

  expect(notes.join('\n')).toMatch(
    /does not read ~\/\.npmrc[^]*where ~\/bin\/go keeps[^]*uv is not on PATH.*pipx install uv/,
  );
});

test('the variables of mirrors are passed on, unless they may hold a password', () => {
  const env = {
    GOPROXY: 'https://mirror.example.org/go,direct',
    GONOPROXY: 'https://mirror.example.org/?token=x',
    HTTP_PROXY: 'http://me:secret@proxy.example.org',
    no_proxy: 'localhost',
    API_TOKEN: 'x',
  };
  const variables = chooseVariables([/^GO/], env);

  expect(variables).toMatchObject({
    passed: ['GOPROXY', 'no_proxy'],
    withheld: ['GONOPROXY', 'HTTP_PROXY'],
  });
});

test.each(['127.0.0.1:3128', '169.254.1.1:3128', 'http://localhost:3128', 'http://me:secret@[::1]:3128'])(
  'a job with the proxy %s shares the network of the machine',
  async (proxy) => {
    expect(await chooseNetwork(chooseVariables([], { HTTPS_PROXY: proxy }).servers)).toEqual({
      isPrivate: false,
      note: expect.stringContaining('because HTTPS_PROXY names this machine'),
    });
  },
);
