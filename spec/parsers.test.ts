/** What holds for every input of the parsers and codecs that are Sluice's own. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { faultInSchedule, translateSchedule } from '../config/schedule.ts';
import { parseIni } from '../config/site/ini.ts';
import { SiteFileError } from '../config/site/problem.ts';
import { readYaml } from '../config/yaml/document.ts';
import { clip, dependenciesIn } from '../drivers/change-text.ts';
import { encodeCommit, parseCommit } from '../git/objects/commit.ts';
import { parseListing } from '../git/refs/list-refs.ts';
import { nextTimeMs } from '../model/schedule.ts';
import { parseTime, formatTime } from '../model/values/time.ts';
import { decode, encode } from '../transport/codec.ts';
import { token } from '../transport/client/subjects.ts';
import { parseExact, stringifyExact } from '../workers/executor/variables/exact-json.ts';

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 500 });

const text = fc.string({ unit: 'binary' });
const id = fc.stringMatching(/^[0-9a-f]{40}$/);
const word = fc.stringMatching(/^[a-z]{1,8}$/);
const soupOf = (...pieces: string[]) =>
  fc.string({ unit: fc.constantFrom(...pieces), maxLength: 30, size: 'max' });

const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.integer(),
    fc.boolean(),
    fc.constant(null),
    fc.array(tie('value')),
    tie('object'),
  ),
  object: fc.dictionary(word, tie('value'), { noNullPrototype: true }),
})).object;

test('any YAML gives a value or an error with its line, and never throws', () => {
  const pieces = [
    '- ',
    'a',
    ': ',
    '\n',
    '  ',
    '\t',
    '&x ',
    '*x',
    '<<',
    '[',
    ']',
    '{',
    '}',
    ',',
    '"',
    "'",
    '|',
    '>',
    '#',
    '---',
    '!override ',
    '? ',
    '\r',
    '0x',
    '1',
  ];
  check(soupOf(...pieces), (written) => {
    const { error } = readYaml(Buffer.from(written));
    return error === undefined || error.line >= 1;
  });
});

test('a site file reads alike with any line ending and spacing, and anything else is refused by name', () => {
  const [ending, sign] = [fc.constantFrom('\n', '\r\n', '\r', '  \n'), fc.constantFrom('=', ':', ' = ')];
  check(fc.dictionary(word, word), ending, sign, (entries, ending, sign) => {
    const written = ['[a]', ...Object.entries(entries).map((pair) => pair.join(sign))].join(ending);
    const read = [...parseIni(written).sections[0].entries].map(([key, { value }]) => [key, value]);
    expect(read).toEqual(Object.entries(entries));
  });

  check(soupOf('[', ']', 'a', '=', ':', '\n', ' ', '#', 'DEFAULT', '<<<<<<<'), (written) => {
    try {
      parseIni(written);
    } catch (error) {
      expect(error).toBeInstanceOf(SiteFileError);
    }
  });
});

test('a schedule that is accepted fires at a minute and on a day that it names', () => {
  const upTo = (max: number) => fc.integer({ min: 0, max });
  check(upTo(70), upTo(7), (minute, day) => {
    const written = `${minute} * * * ${day}`;
    expect(faultInSchedule(written) === undefined).toBe(minute < 60 && day < 7);
    if (faultInSchedule(written)) return;

    const next = new Date(nextTimeMs(translateSchedule(written), 0));
    expect([next.getUTCMinutes(), (next.getUTCDay() + 6) % 7]).toEqual([minute, day]);
  });
});

test('a time is read as it is shown', () => {
  check(
    fc.integer({ min: 0, max: 60_000_000 }),
    (minutes) => parseTime(formatTime(60_000 * minutes)) === 60_000 * minutes,
  );
});

test('stored values and returned data come back as they were', () => {
  check(json, (value) => void expect(decode(encode(value))).toEqual(value));
  check(
    json,
    (value) => void expect(JSON.parse(stringifyExact(parseExact(JSON.stringify(value))))).toEqual(value),
  );
});

test('any text is one token of a subject, and its own', () => {
  const tricky = soupOf('.', '*', '>', ' ', '/', ':', '=', '2e', '+', 'é');
  check(fc.oneof(text, tricky), tricky, (one, other) => {
    expect(token(one)).toMatch(/^[\w:=+-]{1,160}$/);
    expect(token(one) === token(other)).toBe(one === other);
  });
});

test('a commit is read as it was written, whatever its message', () => {
  const message = fc.oneof(text, soupOf('\n', 'parent ', 'tree ', 'a'));
  check(id, fc.array(id), message, (tree, parents, words) => {
    const read = parseCommit(tree, encodeCommit({ tree, parents, message: words, timeMs: 5000 }));
    expect(read).toMatchObject({ tree, parents, message: words, timeSeconds: 5 });
  });
});

test('a listing of refs is believed only if it is whole', () => {
  const refs = fc.dictionary(
    word.map((name) => `refs/heads/${name}`),
    id,
    { minKeys: 1 },
  );
  check(refs, fc.nat(), (refs, cut) => {
    const lines = Object.entries(refs).map(([name, commit]) => `${commit} ${name}\n`);
    const bytes = Buffer.from(
      `${lines.map((line) => (line.length + 4).toString(16).padStart(4, '0') + line).join('')}0000`,
    );

    expect(parseListing(bytes)).toEqual(new Map(Object.entries(refs)));
    expect(parseListing(bytes.subarray(0, cut % bytes.length))).toBeUndefined();
  });
});

test('a text that is cut fits, and is still Unicode', () => {
  check(text, fc.integer({ min: 1, max: 12 }), (long, length) => {
    const short = clip(long, length);
    return short.length <= length && short.isWellFormed() && (long.length > length || short === long);
  });
});

const URL = 'https://forge.test/org/lib/pull/7';

test.for([
  `Depends-On: ${URL}`,
  `depends-on:${URL}\r`,
  `  DEPENDS-ON :\u00a0 ${URL}  `,
  `Depends-On: <${URL}>`,
  `Depends-On: \`${URL}\``,
  `Depends-On: [the library](${URL})`,
  `Depends-On: [${URL}](${URL})`,
  `Depends-On: ${URL}.`,
  `Depends-On: ${URL} (the new API)`,
  `- Depends-On: ${URL}`,
  `**Depends-On:** ${URL}`,
  `* **Depends-On**: ${URL}`,
])('%j names its change', (line) => {
  expect(dependenciesIn(`Subject\n\n${line}\nMore`)).toEqual([URL]);
});

test('a line may name several addresses, and a mention or a quotation names none', () => {
  expect(dependenciesIn(`Depends-On: ${URL}, ${URL}8`)).toEqual([URL, `${URL}8`]);
  expect(dependenciesIn('Depends-On: `lib#v1.2`')).toEqual(['lib#v1.2']);
  expect(dependenciesIn(`No Depends-On: ${URL}\n> Depends-On: ${URL}\nDepends-On:\n${URL}`)).toEqual([]);
});
