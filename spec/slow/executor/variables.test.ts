/** A job's `script` and `env`, and the variables that steps hand on through `$SLUICE_ENV`. */
import { createPublicKey } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';

import { encryptText } from '../../../keys/oaep.ts';
import { SETTINGS } from '../../executor/defaults.ts';
import { createRig, inline } from '../../executor/rig.ts';

const trusted = (text: string, more = {}) => inline(text, { trusted: true, ...more });

describe('a script', () => {
  test.for([
    ['cat README', 'SUCCESS', 'An application\n'],
    ['false\necho went on', 'FAILURE', ''],
    ['false | cat\necho went on', 'FAILURE', ''],
    [`#!${process.execPath} --no-warnings\nconsole.log(process.execArgv[0])`, 'SUCCESS', '--no-warnings\n'],
    ['cat\necho has no input', 'SUCCESS', 'has no input\n'],
  ])('%j ends with %s', async ([text, result, printed]) => {
    const build = await createRig().run({}, { run: [inline(text)] });
    expect([build.result, build.printed()]).toEqual([result, printed]);
  });

  test('gets the values of its variables as they are written', async () => {
    const value = `it's "$(touch made)" \`id\` \\n *\nline two`;
    const run = [inline('printf "%s|%s|" "$TEXT" "${EMPTY-unset}"; ls', { env: { TEXT: value, EMPTY: '' } })];

    expect((await createRig().run({}, { run })).printed()).toBe(`${value}||README\n`);
  });

  test("gets only those variables of the node's environment that the site passes", async () => {
    vi.stubEnv('PIP_INDEX_URL', 'http://mirror.test/');
    vi.stubEnv('NODE_TOKEN', 'private');
    const rig = createRig({ settings: { ...SETTINGS, passedVariables: ['PIP_INDEX_URL', 'NOT_SET'] } });
    const build = await rig.run({}, { run: [inline('echo $PIP_INDEX_URL ${NODE_TOKEN-no} ${NOT_SET-no}')] });
    vi.unstubAllEnvs();

    expect(build.printed()).toBe('http://mirror.test/ no no\n');
  });
});

describe('$SLUICE_ENV', () => {
  test('reaches the later steps that are trusted no more', async () => {
    const show = 'echo "${SITE-} ${OWN-} ${SET-}"';
    const build = await createRig().run(
      {},
      {
        preRun: [
          trusted('echo SITE=site >> $SLUICE_ENV'),
          inline('printf "OWN=a=b\\r\\nSET=later\\n" >> $SLUICE_ENV'),
        ],
        run: [inline(`${show}; echo SITE=changed >> $SLUICE_ENV`, { env: { SET: 'first' } })],
        postRun: [inline(show), trusted(show)],
      },
    );
    expect(build.printed()).toBe('site a=b later\nchanged a=b later\nsite  \n');
  });

  test('takes a value of several lines', async () => {
    const preRun = [inline('printf "NOTES<<END\\none\\n\\nA=two\\nEND\\n" >> $SLUICE_ENV')];
    const build = await createRig().run({}, { preRun, run: [inline('echo "$NOTES|${A-}"')] });

    expect(build.printed()).toBe('one\n\nA=two|\n');
  });

  test.for([
    ['echo "export A=hidden" >> $SLUICE_ENV', 'has no assignment in line 1. Write NAME=value'],
    ['echo "A<<END" >> $SLUICE_ENV', 'lacks the end of the value that begins in line 1'],
    ['echo ZUUL_BRANCH=hidden >> $SLUICE_ENV', 'Only Sluice sets variables such as ZUUL_BRANCH'],
    ['head -c 200000 /dev/zero >> $SLUICE_ENV', 'at most 102400 bytes'],
    ['ln -sf /etc/passwd $SLUICE_ENV', 'is no regular file'],
    ['rm $SLUICE_ENV; mkfifo $SLUICE_ENV', 'is no regular file'],
  ])('after %s the build ends with the reason', async ([text, reason]) => {
    const build = await createRig().run({}, { run: [inline(text)] });

    expect(build).toMatchObject({ result: 'ERROR', detail: expect.stringContaining(reason) });
    expect(build.detail).not.toContain('hidden');
  });
});

test('a secret in "env" reaches its own step, and is masked there and wherever it is handed on', async () => {
  const rig = createRig();
  const project = { connection: 'local', project: 'org/app' };
  const key = createPublicKey(await rig.keystore.publicKey({ kind: 'secrets', project }));
  const data = { token: { '!encrypted/pkcs1-oaep': encryptText(key, 'the-real-token') } };
  const secrets = [
    { name: 'pypi', project, kind: 'data', content: await rig.blobs.put(JSON.stringify(data)) },
  ];

  const env = { TOKEN: { secret: 'pypi', key: 'token' } };
  const preRun = [inline('echo "$TOKEN ${#TOKEN}"; echo COPY=$TOKEN >> $SLUICE_ENV', { env })];
  const build = await rig.run(
    {},
    { secrets, preRun, run: [inline('echo "${TOKEN-none} $COPY"; cat $SLUICE_VARS')] },
  );

  expect(build.printed()).toMatch(/^\*+ 14\nnone \*+\n\{/);
  expect(build.output()).not.toContain('the-real-token');
});
