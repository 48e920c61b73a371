import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadSite } from '../../node/site.ts';
import { scratchFolder } from '../support/scratch.ts';
import { MINIMAL, read, refusal } from './support.ts';

const HUB = `${MINIMAL}[connection hub]\ndriver=github\n`;

describe('values', () => {
  test.each([
    ['Token : a=b', 'a=b'],
    ['token=a#b ;c', 'a#b ;c'],
    ['token="a"', '"a"'],
    ['token=a\n  b\n\n  # a comment\n  c\n\n', 'a\nb\n\nc'],
    ['token=100%%', '100%'],
    ['token=%(other)s!\nother=%(driver)s', 'github!'],
    ['token=%(ZUUL_TOKEN)s', 'from the environment'],
    ['[DEFAULT]\ntoken=shared', 'shared'],
    ['token=own\n[DEFAULT]\ntoken=shared', 'own'],
  ])('%j is read as %j', async (text, value) => {
    const site = await read(HUB + text, { ZUUL_TOKEN: 'from the environment' });
    expect(site.connections[0]!.settings.token).toBe(value);
  });

  test.each([
    ['token=hunter2%', /^site.conf:5: .*Write %% for a percent sign/],
    ['token=hunter2%(ZUUL_NONE)s', /Set the environment variable ZUUL_NONE/],
    ['token=hunter2%(OTHER)s', /Only environment variables that begin with ZUUL_/],
    ['token=hunter2%(token)s', /refers to itself/],
    ['token=hunter2\ntoken=hunter2', /^site.conf:6: .*already set on line 5/],
    ['hunter2', /^site.conf:5: This line is not a setting/],
    ['[hunter2', /^site.conf:5: .*header is not complete/],
    ['[scheduler]', /^site.conf:5: .*already on line 1/],
    ['<<<<<<< HEAD', /^site.conf:5: .*conflict marker/],
    ['[nats]\nservers=http://user:hunter2@host', /^site.conf:6: Entry 1/],
  ])('%j is refused, and no password is shown', async (text, message) => {
    const refused = await refusal(HUB + text, { OTHER: 'set' });

    expect(refused).toMatch(message);
    expect(refused).not.toContain('hunter2');
  });

  test('cannot grow without limit', async () => {
    const levels = [1, 2, 3, 4, 5, 6, 7, 8].map((level) => `v${level}=${`%(v${level - 1})s`.repeat(20)}`);
    expect(await refusal(`${HUB}v0=ha\n${levels.join('\n')}`)).toMatch(/too many other values/);
  });
});

describe('the file', () => {
  const TEXT = '# café\n[scheduler]\ntenant_config=main.yaml\nstate_dir=état\n\n[web]\nport=81\n';
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  test.each([
    ['a byte-order mark', `\ufeff${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
    ['no last line end', TEXT.trimEnd()],
    ['trailing blanks', TEXT.replaceAll('\n', ' \t\n')],
    ['every line indented', TEXT.replace(/^/gm, '    ')],
    ['no-break spaces', TEXT.replaceAll('=', '\u00a0=\u00a0')],
    ['keys in capitals', TEXT.replace('port', 'PORT')],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16 and no mark', utf16(TEXT)],
  ])('reads the same with %s', async (_form, content) => {
    const site = await read(content);

    expect(site.scheduler.stateDir).toBe(join(site.folder, 'état'));
    expect(site.web.port).toBe(81);
    expect(site.notices).toEqual([]);
  });

  test('is refused in a legacy code page, and when it is huge', async () => {
    expect(await refusal(Buffer.from(`${MINIMAL}state_dir=état`, 'latin1'))).toMatch(
      /^site.conf:3: .*as UTF-8/,
    );
    expect(await refusal(MINIMAL + '#'.repeat(2 ** 20))).toMatch(/larger than a site file may be/);
  });

  test('must exist, and be a file', async () => {
    const folder = scratchFolder();

    await expect(loadSite(join(folder, 'none'))).rejects.toThrow(/no such site file.*sluice init/);
    await expect(loadSite(folder)).rejects.toThrow(/is a folder/);
  });
});
