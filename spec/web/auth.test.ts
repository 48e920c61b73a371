import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT, UnsecuredJWT } from 'jose';
import { describe, expect, test, vi } from 'vitest';
import { rightsOf } from '../../web/auth/rights.ts';
import { makeToken } from '../../web/auth/tokens.ts';
import { MINIMAL, read } from '../site/support.ts';
import { scratchFolder } from '../support/scratch.ts';
import { gate, item, serve, tenant, tenantsWith, viewOf } from './fixtures.ts';
import { startProvider } from './provider.ts';

const SECRET = 'a secret of some length';
const HS256 = `driver=HS256\nsecret=${SECRET}\nissuer_id=operator\nclient_id=sluice\n`;
const PRIVATE = {
  anonymousRead: false,
  grants: [{ conditions: [{ groups: 'team' }], roles: ['read'] }],
  roles: [],
};

const now = () => Math.floor(Date.now() / 1000);
const claimsOf = (more = {}) => ({
  iss: 'operator',
  aud: 'sluice',
  sub: 'someone',
  iat: now(),
  exp: now() + 600,
  groups: ['team'],
  ...more,
});
const signed = (more = {}, secret = SECRET) =>
  new SignJWT(claimsOf(more)).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));

async function serveWith(sections: string[], access = PRIVATE, more = {}) {
  const { authenticators } = await read(
    MINIMAL + sections.map((lines, n) => `[auth a${n}]\n${lines}`).join(''),
  );
  const web = await serve(viewOf(tenant([gate([item('a')])])), {
    authenticators,
    tenants: tenantsWith(access),
    ...more,
  });

  const ask = (token: string, path = 'status', body?: unknown) =>
    web.get(`/api/tenant/main/${path}`, {
      headers: { Authorization: `Bearer ${token}` },
      ...(body !== undefined && {
        method: 'POST',
        body: typeof body === 'string' ? body : JSON.stringify(body),
      }),
    });
  return {
    web,
    authenticators,
    ask,
    statusFor: async (token: string | Promise<string>) => (await ask(await token)).status,
  };
}

describe('a token', () => {
  test.each([
    ['that is right', () => signed(), 200],
    ['that meets no rule', () => signed({ groups: ['guests'] }), 403],
    [
      'that makes itself an admin where that is not allowed',
      () => signed({ groups: [], zuul: { admin: ['main'] } }),
      403,
    ],
    ['with another secret', () => signed({}, 'another'), 401],
    ['of another issuer', () => signed({ iss: 'other' }), 401],
    ['for another audience', () => signed({ aud: 'other' }), 401],
    ['that has expired', () => signed({ exp: now() - 100 }), 401],
    ['that has expired within the skew', () => signed({ exp: now() - 5 }), 200],
    ['that never expires', () => signed({ exp: undefined }), 401],
    ['that is older than allowed', () => signed({ iat: now() - 4000 }), 401],
    ['with no subject', () => signed({ sub: undefined }), 401],
    ['that is not signed', () => new UnsecuredJWT(claimsOf()).encode(), 401],
    ['that is none', () => 'hello', 401],
  ])('%s', async (_kind, make, status) => {
    const { statusFor } = await serveWith([`${HS256}max_validity_time=3600\nskew=60\n`]);
    expect(await statusFor(make())).toBe(status);
  });

  test('may name the tenants that it is an admin of, where that is allowed', async () => {
    const { statusFor } = await serveWith([`${HS256}allow_authz_override=true\n`]);
    const admin = (tenants) => statusFor(signed({ groups: [], zuul: { admin: tenants } }));

    expect([await admin(['main']), await admin('*'), await admin(['other']), await admin('main')]).toEqual([
      200, 200, 403, 403,
    ]);
  });

  test('of RS256 is checked with the public key, which is no secret to sign with', async () => {
    const folder = scratchFolder();
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    writeFileSync(join(folder, 'pub'), publicKey.export({ type: 'spki', format: 'pem' }));
    writeFileSync(join(folder, 'key'), privateKey.export({ type: 'pkcs1', format: 'pem' }));

    const keys = `public_key=${folder}/pub\nprivate_key=${folder}/key\n`;
    const { statusFor, authenticators } = await serveWith([
      `driver=RS256\n${keys}issuer_id=operator\nclient_id=sluice\n`,
    ]);

    expect(await statusFor(makeToken(authenticators[0], 'someone', { groups: 'team' }, 60))).toBe(200);
    expect(await statusFor(signed({}, readFileSync(join(folder, 'pub'), 'utf8')))).toBe(401);
  });

  test.each(['driver=OpenIDConnect', 'driver=RS256withJWKS\nkeys_url=ISSUER/keys'])(
    'is checked with the keys of a provider: %s',
    async (lines) => {
      const [provider, impostor] = [
        await startProvider({ groups: ['team'] }),
        await startProvider({ groups: ['team'] }),
      ];
      const { statusFor } = await serveWith([
        HS256,
        `${lines}\nissuer_id=ISSUER\nclient_id=sluice\n`.replaceAll('ISSUER', provider.issuer),
      ]);

      expect(await statusFor(provider.sign())).toBe(200);
      expect(await statusFor(impostor.sign({ iss: provider.issuer }))).toBe(401);
      expect(await statusFor(signed())).toBe(200);
    },
  );

  test('whose provider cannot be asked is not called wrong', async () => {
    const provider = await startProvider();
    const issuer = `${provider.issuer}/nowhere`;
    const { statusFor } = await serveWith([`driver=OpenIDConnect\nissuer_id=${issuer}\nclient_id=sluice\n`]);

    expect(await statusFor(provider.sign({ iss: issuer }))).toBe(503);
  });

  test('that has expired still reads what is public', async () => {
    const { statusFor } = await serveWith([HS256], { ...PRIVATE, anonymousRead: true });
    expect(await statusFor(signed({ exp: now() - 100 }))).toBe(200);
  });
});

test.each([
  [{ iss: 'operator', groups: 'team' }, true],
  [{ iss: 'operator', groups: 'other' }, false],
  [{ zuul_uid: 'someone' }, true],
  [{ 'resource.roles': 'main-admin' }, true],
  [{ resource: { roles: '{tenant.name}-admin' } }, true],
  [{ resource: { roles: 'other-admin' } }, false],
  [{ 'https://example.org/groups': 'team' }, true],
  [{ iss: 'oper' }, false],
  [{ missing: null }, false],
  [{ constructor: {} }, false],
  [{}, false],
])('the rule %j matches: %s', (condition, isAdmin) => {
  const claims = {
    ...claimsOf(),
    resource: { roles: ['main-admin'] },
    'https://example.org/groups': ['team'],
  };
  const access = { ...PRIVATE, grants: [{ conditions: [{ iss: 'none' }, condition], roles: ['admin'] }] };

  expect(rightsOf({ user: 'someone', claims, adminOf: [] }, access, 'main')('admin')).toBe(isAdmin);
});

describe('a command', () => {
  async function serveCommands(permissions) {
    const sendCommand = vi.fn(async () => ({ ok: true }));
    const access = {
      anonymousRead: true,
      grants: [{ conditions: [{ groups: 'team' }], roles: ['own'] }],
      roles: [{ name: 'own', permissions }],
    };
    const { ask } = await serveWith([HS256], access, { operations: { sendCommand } });

    const token = await signed();
    return { sendCommand, post: (path: string, body: unknown) => ask(token, path, body) };
  }

  test('is allowed only for the project and ref that a role names', async () => {
    const { post, sendCommand } = await serveCommands({
      enqueue: { conditions: { project: 'org/app', ref: 'refs/heads/main' } },
      dequeue: true,
    });
    const statusOf = async (path: string, body = {}) =>
      (await post(path, { pipeline: 'gate', ...body })).status;

    expect(await statusOf('project/org/lib/enqueue', { ref: 'main' })).toBe(403);
    expect(await statusOf('project/org/app/enqueue', { ref: 'stable' })).toBe(403);
    expect(await statusOf('project/org/app/enqueue', { change: '7,1' })).toBe(403);
    expect(await statusOf('promote', { changes: ['7,1'] })).toBe(403);
    expect(sendCommand).not.toHaveBeenCalled();

    expect(await statusOf('project/org/app/enqueue', { ref: 'main' })).toBe(200);
    expect(await statusOf('project/org/lib/dequeue', { change: `7,${'1'.repeat(40)}` })).toBe(200);
    expect(sendCommand.mock.calls.map(([, { selector }]) => selector)).toEqual([
      { project: 'org/app', ref: 'refs/heads/main' },
      { project: 'org/lib', change: '7', commit: '1'.repeat(40) },
    ]);
  });

  test.each([
    ['project/app/enqueue', '{', 400, 'not JSON'],
    ['project/app/enqueue', [], 400, 'expected object'],
    ['project/app/enqueue', { change: '7,1' }, 400, '"pipeline"'],
    ['project/app/enqueue', { pipeline: 'gate' }, 400, '"change"'],
    ['project/app/enqueue', { pipeline: 'gate', change: '7,x' }, 400, '"change"'],
    ['project/app/enqueue', { pipeline: 'gate', ref: 'main', newrev: '--help' }, 400, '"newrev"'],
    ['project/app/enqueue', { pipeline: 'x'.repeat(70_000) }, 413, '64 KiB'],
    ['promote', { pipeline: 'gate', changes: [] }, 400, '"changes"'],
    ['promote', { pipeline: 'gate', changes: ['9,1'] }, 400, '9,1 is not in gate'],
    ['promote', { pipeline: 'check', changes: ['7,1'] }, 400, '"pipeline"'],
    ['state', { trigger_queue_discarding: true }, 400, '"trigger_queue_discarding"'],
    ['project/app/autohold', { job: 'unit', reason: '', count: 0 }, 400, '"count"'],
  ])('%# to %s is refused with the cause', async (path, body, status, cause) => {
    const { post, sendCommand } = await serveCommands({
      enqueue: true,
      promote: true,
      autohold: true,
      'set-tenant-state': true,
    });
    const response = await post(path, body);

    expect([response.status, (await response.json()).error]).toEqual([
      status,
      expect.stringContaining(cause),
    ]);
    expect(sendCommand).not.toHaveBeenCalled();
  });
});
