import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MINIMAL, read, refusal } from './support.ts';

const withUri = (uri: string) => `${MINIMAL}[database]\ndburi=${uri}\n`;

test('history is a file in state_dir by default, and is kept for a year', async () => {
  const { database, folder } = await read(MINIMAL);
  expect(database).toEqual({
    address: { kind: 'sqlite', path: join(folder, 'state/history.sqlite') },
    keepDays: 365,
  });
});

test.each([
  [
    'mysql+pymysql://zuul:p%%40ss@db/zuul?charset=utf8mb4',
    { kind: 'mysql', url: 'mysql://zuul:p%40ss@db/zuul?charset=utf8mb4' },
  ],
  ['mariadb+pymysql://zuul@db:3307/zuul', { kind: 'mysql', url: 'mysql://zuul@db:3307/zuul' }],
  [
    'postgresql+psycopg2://zuul:pw@[::1]/zuul',
    { kind: 'postgresql', url: 'postgresql://zuul:pw@[::1]/zuul' },
  ],
  [
    'postgresql://zuul@/zuul?host=/run/pg',
    { kind: 'postgresql', url: 'postgresql://zuul@localhost/zuul?host=/run/pg' },
  ],
  ['sqlite:////var/lib/my history.db', { kind: 'sqlite', path: '/var/lib/my history.db' }],
])('dburi may be %s', async (uri, address) => {
  expect((await read(withUri(uri))).database.address).toEqual(address);
});

test.each([
  'oracle://u:hunter2@db/zuul',
  'mysql://u:hunter2@db',
  'mysql://u:hunter2/x@db/zuul',
  '"mysql://u:hunter2@db/zuul"',
  'sqlite:///:memory:',
])('dburi may not be %s, and is not quoted', async (uri) => {
  const message = await refusal(withUri(uri));
  expect(message).toMatch(/site\.conf:4.*"dburi".*postgresql:\/\//s);
  expect(message).not.toContain('hunter2');
});

test("an [auth] section of Zuul's is read whole, with a quoted name or Windows' line ends", async () => {
  const lines = [
    '[auth "zuul operator"]',
    'driver=HS256',
    'allow_authz_override=True',
    'realm=example',
    'client_id=ci',
    'issuer_id=op',
    'secret=a #b',
    'default=yes',
  ];
  const { authenticators, notices } = await read((MINIMAL + lines.join('\n')).replaceAll('\n', '\r\n'));

  expect(notices).toEqual([]);
  expect(authenticators).toMatchObject([
    {
      name: 'zuul operator',
      key: { secret: 'a #b' },
      realm: 'example',
      allowsOverride: true,
      isDefault: true,
      uidClaim: 'sub',
    },
  ]);
});

test.each([
  ['[auth]\ndriver=HS256', 'needs a name'],
  ['[auth a]\ndriver=hs256', 'It must be HS256'],
  ['[auth a]\ndriver=HS256\nsecret=\nissuer_id=a\nclient_id=a', 'needs "secret"'],
  ['[auth a]\ndriver=HS256\nsecret=s\nissuer_id=a', 'needs "client_id"'],
  ['[auth a]\ndriver=OpenIDConnect\nissuer_id=login\nclient_id=a', '"issuer_id"'],
])('%j is refused', async (lines, cause) => {
  expect(await refusal(MINIMAL + lines)).toContain(cause);
});
