import { describe, expect, test } from 'vitest';

import { readYaml } from '../../config/yaml/document.ts';
import { toJson } from '../../config/yaml/json.ts';

const read = (text: string | Buffer) => readYaml(Buffer.from(text));

function json(text: string | Buffer): string {
  const reading = read(text);
  if ('error' in reading) throw reading.error;
  expect(reading.itemErrors).toEqual([]);
  return toJson(reading.value);
}

describe('a plain scalar is what PyYAML makes of it', () => {
  test.each([
    ['yes', 'true'],
    ['Off', 'false'],
    ['oN', '"oN"'],
    ['y', '"y"'],
    ['n', '"n"'],
    ['~', 'null'],
    ['', 'null'],
    ['0755', '493'],
    ['0o755', '"0o755"'],
    ['089', '"089"'],
    ['0x1F', '31'],
    ['-0b101', '-5'],
    ['1_000', '1000'],
    ['12:30', '750'],
    ['22:61', '"22:61"'],
    ['1:30.5', '90.5'],
    ['1.0', '1.0'],
    ['3.10', '3.1'],
    ['-0.0', '-0.0'],
    ['1.', '1.0'],
    ['1e3', '"1e3"'],
    ['1.0e+3', '1000.0'],
    ['-.5', '"-.5"'],
    ['1.2.3', '"1.2.3"'],
    ['-.inf', '-1e999'],
    ['123456789012345678901234567890', '123456789012345678901234567890'],
    ['2024-01-02', '"2024-01-02"'],
    ['"yes"', '"yes"'],
    ['!!str 1.0', '"1.0"'],
    ['!!float 2', '2.0'],
    ['!!int "7"', '7'],
  ])('%s', (written, value) => {
    expect(json(`a: ${written}`)).toBe(`{"a":${value}}`);
  });
});

test('a key that is written comes before merged ones, and an earlier merge before a later', () => {
  const text = '- &one {a: 1, b: 1}\n- &two {a: 2, c: 2}\n- {b: 3, <<: [*one, *two], "<<": 4}';
  expect(JSON.parse(json(text))[2]).toEqual({ a: 1, b: 3, c: 2, '<<': 4 });
});

test('keys that mean something to JavaScript are only keys', () => {
  expect(json('a: &x {__proto__: {b: 1}, constructor: 2}\nc: {<<: *x}')).toBe(
    '{"a":{"__proto__":{"b":1},"constructor":2},"c":{"__proto__":{"b":1},"constructor":2}}',
  );
  expect({}.b).toBeUndefined();
});

test.each([
  ['- a:\n    k: [\n      x,\n    ]\n', '[{"a":{"k":["x"]}}]'],
  ["- a:\n    k: 'one\ntwo'\n", '[{"a":{"k":"one two"}}]'],
  ['a:\n  k: "one\\\n  two"\n', '{"a":{"k":"onetwo"}}'],
  ['a: "x"# note', '{"a":"x"}'],
  ['# only a comment\n', 'null'],
  ['---\n', 'null'],
  ['a: |\r\n  one\r\n  two\r\n', '{"a":"one\\ntwo\\n"}'],
])('what PyYAML accepts is accepted: %j', (text, value) => {
  expect(json(text)).toBe(value);
});

test('UTF-16 and a byte-order mark are read', () => {
  expect(json(Buffer.from('\ufeffa: é', 'utf16le'))).toBe('{"a":"é"}');
  expect(json('\ufeffa: é')).toBe('{"a":"é"}');
});

test.each([
  ['- ok\n- a: 1\n  a: 2', 3, /"a" occurs twice/],
  ['- ok\n- a: {{ b }}', 2, /put it in quotes/],
  ['- ok\n- a: !overide [x]', 2, /Did you mean "!override"/],
  ['- ok\n- *nowhere', 2, /No complete anchor &nowhere/],
  ['- ok\n- &self [*self]', 2, /No complete anchor &self/],
  ['- ok\n- <<: text', 2, /takes a mapping/],
  ['- ok\n- !encrypted/pkcs1-oaep "not base64!"', 2, /Base64/],
])('a flaw spoils only its own entry: %j', (text, line, message) => {
  expect(read(text).itemErrors).toMatchObject([
    { entry: 1, position: { line }, message: expect.stringMatching(message) },
  ]);
});

test('an entry that uses a flawed anchor is flawed too', () => {
  expect(read('- &x {a: 1, a: 2}\n- *x').itemErrors.map(({ entry }) => entry)).toEqual([0, 1]);
});

const doubling = Array.from({ length: 60 }, (_, level) => `- &l${level + 1} [*l${level}, *l${level}]`);
const deepening = Array.from({ length: 100 }, (_, level) => `- &l${level + 1} [*l${level}]`);

test.each([
  ['an alias bomb', ['- &l0 x', ...doubling].join('\n'), /more than 16 MiB/],
  ['a long text used often', `- &s ${'x'.repeat(2 ** 20)}\n${'- *s\n'.repeat(20)}`, /more than 16 MiB/],
  ['deep nesting', '['.repeat(100_000), /more than 64 levels/],
  ['deep nesting by aliases', ['- &l0 x', ...deepening].join('\n'), /more than 64 levels/],
  ['a huge file', `#${'x'.repeat(4 * 2 ** 20)}`, /larger than 4 MiB/],
  ['a tab', 'a:\n\tb: 1', /tab/],
  ['two documents', '- a\n---\n- b', /second YAML document/],
  ['a legacy code page', Buffer.from('a: \xe9', 'latin1'), /not UTF-8/],
])('%s is refused', (_name, text, message) => {
  expect(read(text).error.message).toMatch(message);
});

test.each([
  ['- tenant:\n\tname: main\n    source: {}\n', 2, /a tab/],
  ['- tenant:\n    name:\u00a0main\n    source: {}\n', 2, /no-break space/],
  ['- tenant:\n\u00a0\u00a0name: main\n', 2, /no-break space/],
  ['- job:\n<<<<<<< HEAD\n    name: a\n=======\n    name: b\n>>>>>>> topic\n', 2, /conflict marker/],
  ['<<<<<<< HEAD\n- job: {}\n=======\n>>>>>>> topic\n', 1, /conflict marker/],
  ['jobs:\n<<<<<<< HEAD\n  - a\n=======\n  - b\n>>>>>>> topic\nprojects: []\n', 2, /conflict marker/],
  ['```yaml\n- tenant: {}\n```\n', 1, /Markdown/],
])('what an editor has left behind is named, with its line: %j', (text, line, message) => {
  expect(read(text).error).toMatchObject({ line, message: expect.stringMatching(message) });
});

test('an open quote is reported near where it opens, and a later error where it is', () => {
  expect(read('- a:\n    b: "open\n    c: 1\n- d:\n    e: 2\n').error).toMatchObject({
    line: 3,
    message: expect.stringContaining('still open'),
  });
  expect(read('- a:\n    b: [\n    ]\n    c: 1\n    d: 1\n    e: 1\n   f: 1\n').error.line).toBe(7);
});

test('a path leads to its line and column, through aliases and merges', () => {
  const { document } = read(
    '- &base\n  size: 1\n- job:\n    <<: *base\n    tags: !override\n      - a\n      - b\n',
  );

  expect(document.positionOf([1])).toEqual({ line: 3, column: 3 });
  expect(document.positionOf([1, 'job', 'tags', 1])).toEqual({ line: 7, column: 9 });
  expect(document.positionOf([1, 'job', 'size'])).toEqual({ line: 2, column: 3 });
  expect(document.positionOf([1, 'job', 'absent', 'deeper'])).toEqual({ line: 3, column: 3 });
});
