import { expect, test } from 'vitest';
import { MINIMAL, read, refusal } from './support.ts';

test('hosts may stand on several lines, and each takes as many builds as it is allowed', async () => {
  const lines = [
    '[provider lab]',
    'driver=static',
    'labels=small, big',
    'known_hosts=keys',
    'max_parallel_jobs=2',
  ];
  const { providers, notices } = await read(
    `${MINIMAL}${lines.join('\n')}\nhosts=ci@a.example.org:2222\n  [::1]\n`,
  );

  expect(notices).toEqual([]);
  expect(providers).toMatchObject([
    {
      spec: { name: 'lab', labels: ['small', 'big'], capacity: 4 },
      settings: {
        hosts: [
          { username: 'ci', host: 'a.example.org', port: 2222 },
          { host: '::1', port: 22 },
        ],
      },
    },
  ]);
});

test.each([
  ['[provider]\ndriver=local', /needs a plain name/],
  ['[provider a]\ndriver=statik', /Did you mean "static"/],
  ['[provider a]\ndriver=local', /needs "labels"/],
  ['[provider a]\ndriver=local\nlabels=a # mine', /give a comment its own line/],
  ['[provider a]\ndriver=static\nlabels=a\nhosts=-oProxyCommand=x', /is not a host/],
  ['[provider a]\ndriver=static\nlabels=a\nhosts=a', /needs "known_hosts"/],
  ['[provider a]\ndriver=command\nlabels=a\ncreate=up', /needs "delete"/],
])('%j is refused', async (text, message) => {
  expect(await refusal(MINIMAL + text)).toMatch(message);
});
