/** What every driver that only takes reports must do. */
import { deepStrictEqual, ok, rejects } from 'node:assert';
import { pino } from 'pino';
import type { Driver } from '../drivers/driver.ts';
import type { Sink } from '../drivers/source.ts';
import { NO_COMMIT } from '../model/change.ts';
import { willPass } from '../model/faults/failure.ts';
import type { Subject } from '../model/speculation.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { Report } from '../model/work/source.ts';
import { casesOf, waitFor, type Awaitable, type ConformanceCase } from './cases.ts';
import { AWKWARD_TEXT, sampleReport } from './reports.ts';

/** The other end of a reporter, such as a mail server. */
export interface ReceiverUnderTest {
  /** The keys of a `[connection]` section that reaches the receiver. */
  readonly settings: Readonly<Record<string, string>>;
  /** The reporter's options, as a pipeline would write them. */
  readonly options: JsonObject;
  /** Returns the decoded text of each message that has arrived, in order. */
  received(): Awaitable<readonly string[]>;
  /** Makes the receiver unreachable, or reachable again. */
  setDown(isDown: boolean): Awaitable<void>;
  stop(): Awaitable<void>;
}

interface Reporting {
  readonly receiver: ReceiverUnderTest;
  readonly sink: Sink;
  readonly reportOf: (text: string, subject?: Subject) => Report;
}

const PROJECT = { connection: 'forge', project: 'org/app' };
const COMMIT = 'c'.repeat(40);

const TAG: Subject = {
  kind: 'ref',
  update: { ...PROJECT, ref: 'refs/tags/v1', oldCommit: NO_COMMIT, newCommit: COMMIT },
};

const CHANGE: Subject = {
  kind: 'change',
  change: {
    ...PROJECT,
    number: 1,
    patchset: 1,
    branch: 'main',
    commit: COMMIT,
    ref: 'refs/changes/01/1/1',
    state: 'open',
    label: 'org/app#1',
    subject: 'Greet the world',
    author: 'Author',
    dependsOn: [],
    facts: {},
  },
};

/** `startReceiver` is called for each case, with an empty folder that is removed afterwards. */
export function reporterConformance(
  driver: Driver,
  startReceiver: (folder: string) => Awaitable<ReceiverUnderTest>,
): ConformanceCase[] {
  return casesOf(CHECKS, async (folder, onEnd) => {
    const receiver = await startReceiver(folder);
    onEnd(() => receiver.stop());

    const sink = await driver.createSink?.({
      connection: { name: 'out', driver: driver.name, hostname: 'out', settings: receiver.settings },
      stateDir: folder,
      log: pino({ level: 'silent' }),
      projects: () => Promise.resolve([]),
    });
    ok(sink && driver.reporter, `The driver ${driver.name} needs both createSink and reporter.`);
    onEnd(() => sink.close());

    const options = driver.reporter.schema.parse(receiver.options) as JsonObject;
    let count = 0;
    return {
      receiver,
      sink,
      reportOf: (text, subject = CHANGE) => sampleReport(subject, text, options, `marker-${++count}`),
    };
  });
}

/**
 * Asserts that exactly one message has arrived for each text, in order. A last report shows that no more are coming.
 */
async function assertReceived({ receiver, sink, reportOf }: Reporting, ...texts: string[]): Promise<void> {
  const expected = [...texts, 'The last report.'];
  await sink.report(reportOf('The last report.'));
  await waitFor('the last report', async () =>
    (await receiver.received()).at(-1)?.includes('The last report.'),
  );

  const messages = await receiver.received();
  deepStrictEqual(
    messages.map((message) => expected.find((text) => message.includes(text)) ?? message),
    expected,
  );
}

const CHECKS: Record<string, (reporting: Reporting) => Promise<void>> = {
  async 'a report on a change arrives, and its text stays text'(reporting) {
    await reporting.sink.report(reporting.reportOf(AWKWARD_TEXT));
    await assertReceived(reporting, AWKWARD_TEXT);
  },

  async 'a report on a ref arrives'(reporting) {
    await reporting.sink.report(reporting.reportOf('Released.', TAG));
    await assertReceived(reporting, 'Released.');
  },

  async 'a report is sent once, however often it is delivered'(reporting) {
    const { sink, reportOf } = reporting;
    const report = reportOf('Only once.');

    await Promise.all([sink.report(report), sink.report(report)]);
    await sink.report(report);
    await assertReceived(reporting, 'Only once.');
  },

  async 'an outage is a passing failure, and the report arrives after it'(reporting) {
    const { receiver, sink, reportOf } = reporting;
    const report = reportOf('Delayed.');

    await receiver.setDown(true);
    await rejects(
      sink.report(report),
      willPass,
      'A report that cannot be sent must reject with Unavailable.',
    );

    await receiver.setDown(false);
    await sink.report(report);
    await assertReceived(reporting, 'Delayed.');
  },

  async 'a probe sends nothing'(reporting) {
    await reporting.sink.probe?.([]);
    await assertReceived(reporting);
  },
};
