/** Mail goes to a real SMTP server, and messages to a real broker. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connectAsync } from 'mqtt';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';

import { makeSite, projectWith, reportOn, submit } from '../e2e/rig.ts';
import { scratchFolder } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { freePort } from './peers.ts';

function siteWith(connection: string[], reporter: string) {
  const config =
    '- pipeline: {name: told, manager: dependent, trigger: {local: [{event: change-approved}]}, ' +
    `success: {local: {merge: true}, out: ${reporter}}}\n`;
  return makeSite(() => ({
    projects: { 'org/app': projectWith('true', '{told: {jobs: [test]}}') },
    config,
    settings: ['[connection out]', 'server=127.0.0.1', ...connection],
  }));
}

const findingOf = async (site) => /^.* connection out: .*/m.exec((await site.sluice('doctor')).stdout)?.[0];
const troubleOf = async (site) => (await site.get('/api/tenant/main/status')).troubles[0]?.cause;

test("mail waits for its server while the gate goes on, and a user's text adds no header", async () => {
  const port = await freePort();
  const site = siteWith(
    ['driver=smtp', `port=${port}`, 'user=gate', 'password=0secret', 'default_from=gate@example.org'],
    '{to: "team@example.org, lead@example.org", subject: "{change.subject} in {pipeline}"}',
  );
  await site.start();
  const commit = submit(site.repo('org/app'), 'one', { a: '1' }, { message: 'Größer\rBcc: spy@example.org' });
  await reportOn(site.repo('org/app'), commit, 'told');
  expect(await until(() => troubleOf(site))).toContain('does not take the mail');
  expect(await findingOf(site)).toMatch(/^warning .*ECONNREFUSED/);

  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _session, done) =>
      done(password === '0secret' ? null : new Error('No'), { user: username }),
    onData: (stream, { envelope }, done) =>
      void text(stream).then(
        (mail) => (mails.push({ mail, to: envelope.rcptTo.map(({ address }) => address) }), done()),
      ),
  });
  await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));

  await until(async () => mails.length > 0 && !(await troubleOf(site)));
  expect(mails).toMatchObject([{ to: ['team@example.org', 'lead@example.org'] }]);
  expect(mails[0].mail).toMatch(/^From: gate@example.org[^]*^Subject: =\?UTF-8\?[^]*test: SUCCESS/m);
  expect(mails[0].mail).not.toMatch(/(^|\r|\n)Bcc:/);
  expect(site.node.log).not.toContain('0secret');
  expect(await findingOf(site)).toMatch(/^ok /);
});

test('a message reaches the broker under its topic, whatever a branch is called', async () => {
  const [port, file] = [await freePort(), join(scratchFolder(), 'mosquitto.conf')];
  writeFileSync(file, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
  const broker = spawn('/usr/sbin/mosquitto', ['-c', file], { stdio: 'ignore' });
  await once(broker, 'spawn');
  onTestFinished(() => void broker.kill());

  const subscriber = await until(() =>
    connectAsync({ host: '127.0.0.1', port, reconnectPeriod: 0 }).catch(() => undefined),
  );
  onTestFinished(() => subscriber.endAsync(true));
  const heard = [];
  subscriber.on('message', (topic, message) => heard.push({ topic, ...JSON.parse(message.toString()) }));
  await subscriber.subscribeAsync('#');

  const site = siteWith(
    ['driver=mqtt', `port=${port}`],
    '{topic: "{tenant}/{pipeline}/{project}/{branch}/{change}", qos: 1}',
  );
  const app = site.repo('org/app');
  app.git('branch', 'c++', 'main');
  await site.start();
  const commit = submit(app, 'one', { a: '1' }, { branch: 'c++' });

  expect(await until(() => heard[0])).toMatchObject({
    topic: 'main/told/org/app/c%2B%2B/1',
    action: 'success',
    branch: 'c++',
    commit_id: commit,
    patchset: '1',
    buildset: { result: 'SUCCESS', builds: [{ job_name: 'test', result: 'SUCCESS', voting: true }] },
  });

  expect(await findingOf(site)).toMatch(/^ok /);
  broker.kill();
  await once(broker, 'exit');
  expect(await findingOf(site)).toMatch(/^warning .*cannot be used/);
});
