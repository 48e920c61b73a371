import { describe, expect, test } from 'vitest';

import { read, refusal } from './support.ts';

const ZUUL = '[zuul]\nlayout_config=layout.yaml\n';

describe("v2's zuul.conf", () => {
  test('has its own defaults, and its Gearman server keeps to loopback', async () => {
    const site = await read(
      `${ZUUL}[gearman]\nserver=a\n[gearman_server]\nstart=true\n[merger]\nzuul_url=http://a/p/`,
      { STATSD_HOST: 's' },
    );

    expect(site).toMatchObject({ notices: [], web: { port: 8001 }, monitoring: { statsd: { names: 'v2' } } });
    expect(site.backendSettings.gearman).toMatchObject({
      host: 'a',
      port: 4730,
      server: { host: '127.0.0.1', port: 4730 },
      zuulUrl: 'http://a/p',
    });
  });

  test('needs a Gearman server, and all three files for TLS', async () => {
    expect(await refusal(ZUUL)).toMatch(/\[gearman\] needs "server"/);
    expect(await refusal(`${ZUUL}[gearman]\nserver=a\nssl_ca=ca.pem`)).toMatch(/needs "ssl_cert"/);
  });
});
