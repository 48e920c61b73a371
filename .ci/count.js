// Adds up Vitest's JSON reports. A file that could not be loaded counts as one failure.
import { readFileSync } from 'node:fs';

const reports = process.argv.slice(2).map((path) => JSON.parse(readFileSync(path, 'utf8')));
const files = reports.flatMap((report) => report.testResults);
const tests = files.flatMap((file) => file.assertionResults);
const count = (list, status) => list.filter((one) => one.status === status).length;

const unloaded = files.filter(
  (file) => file.status === 'failed' && count(file.assertionResults, 'failed') === 0,
);

// A long log is read from its end.
for (const file of unloaded) console.log(`Not loaded: ${file.name}`);
for (const test of tests.filter(({ status }) => status === 'failed')) {
  console.log(`Failed: ${test.fullName}\n  ${test.failureMessages[0]?.slice(0, 500)}`);
}

console.log(`${count(tests, 'passed')} passed, ${count(tests, 'failed') + unloaded.length} failed`);
