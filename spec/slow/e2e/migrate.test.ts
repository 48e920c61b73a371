import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CI, projectWith } from '../../cli/migrate/support.ts';
import { commit, startSluice } from '../../cli/support.ts';
import { git } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';

const WORKFLOW = `on: [push, pull_request]
env:
  GREETING: hello
jobs:
  build:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        flavour: [plain, spicy]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.downloads
          key: downloads-\${{ hashFiles('recipe') }}
      - run: test -d ~/.downloads && echo "warm $GREETING" || mkdir ~/.downloads
      - run: touch ~/.downloads/tool && sh ci/version.sh
      - run: |
          mkdir -p dist/deep
          echo "$GREETING \${{ matrix.flavour }} \${{ env.VERSION }}" >dist/deep/dish
      - uses: actions/upload-artifact@v4
        with:
          name: dish-\${{ matrix.flavour }}
          path: dist/
  taste:
    needs: build
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with: { pattern: dish-*, path: dishes }
      - run: grep -r . dishes | sort
      - run: grep -q good recipe
`;

test('a migrated workflow runs, with its matrix, cache and artifacts, and fails when its step does', async () => {
  const folder = projectWith({ [CI]: WORKFLOW });
  git(folder, ['init', '--quiet', '--initial-branch=main']);
  commit(folder, { recipe: 'good\n', 'ci/version.sh': 'echo VERSION=1.2 >>"$GITHUB_ENV"\n' });

  const cache = scratchFolder();
  const sluice = (...args) => startSluice(folder, args, { XDG_CACHE_HOME: cache }).ended;
  expect(await sluice('migrate', '--github-actions', '-o', 'zuul.yaml')).toMatchObject({ code: 0 });

  const first = await sluice('run', 'app-taste');
  expect(first.stdout).toContain(
    'dishes/dish-plain/deep/dish:hello plain 1.2\ndishes/dish-spicy/deep/dish:hello spicy 1.2\n',
  );
  expect(first.stdout).not.toContain('warm hello');
  expect(first.code).toBe(0);
  expect(readdirSync(cache)).not.toEqual([]);

  commit(folder, { recipe: 'burnt\n' });
  const second = await sluice('run', 'app-taste');
  expect(second.stdout).toContain('warm hello');
  expect(second.stdout).toMatch(/FAILURE +app-taste/);
  expect(second.code).toBe(1);
});
