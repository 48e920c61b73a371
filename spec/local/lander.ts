/** A process that lands and reports changes, for a test to kill. It prints each landing's outcome. */
import { pino } from 'pino';

import { createLocalSource } from '../../drivers/local/source.ts';

const [root, requests] = process.argv.slice(2);
const source = createLocalSource({ name: 'local', root, log: pino({ level: 'silent' }) });
const reports: Promise<void>[] = [];

for (const request of JSON.parse(requests)) {
  const { change } = request;
  console.log((await source.land(request)).outcome);
  reports.push(source.report({ subject: { kind: 'change', change }, text: 'Passed.', marker: change.label }));
}

await Promise.all(reports);
await source.close();
