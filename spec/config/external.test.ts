import { expect, test } from 'vitest';

import { parseChoice } from '../../cli/init/statuses.ts';
import { filesOfJob } from '../../cli/init/first-job.ts';
import { isTestBranch, testBranchName } from '../../model/builds/test-branch.ts';
import { isRefName } from '../../git/refs/names.ts';
import { freeze, layoutOf, messagesOf } from './harness.ts';

const gate = (keys = '') =>
  `- pipeline: {name: gate, manager: dependent, success: {local: {merge: true}}, ${keys}}\n`;
const CI = '- job: {name: ci, external: {statuses: [tests, lint, tests], posted-by: bot}, timeout: 60}\n';

test('whichever of external and run is set last decides, and posted-by is inherited', () => {
  const app = `${CI}- job: {name: docs, parent: ci, external: {statuses: docs}, required-projects: [lib]}
- job: {name: native, parent: ci, run: a.sh}
- project: {check: {jobs: [ci, docs, native]}}`;
  const { planned, jobs, faults, runnable } = freeze(layoutOf({ app }));

  expect(faults).toEqual([]);
  expect(planned.ci.external).toMatchObject({
    statuses: ['tests', 'lint'],
    postedBy: ['bot'],
    timeoutMs: 60_000,
  });
  expect(jobs.docs.external).toEqual({ statuses: ['docs'], posted_by: ['bot'] });
  expect([planned.native.external, runnable.native.run.length, runnable.ci]).toEqual([
    undefined,
    1,
    undefined,
  ]);

  // The two share a branch, and no job of a cycle stands for another project's.
  for (const { external, sharedKey } of [planned.ci, planned.docs])
    expect([external.requiredProjects, sharedKey]).toMatchObject([
      [{ project: 'lib', defaultBranch: 'main' }],
      undefined,
    ]);
});

test.for([
  ['- job: {name: a, external: {statuses: []}}', /Give from 1 to 100 names/],
  ['- job: {name: a, external: {posted-by: [bot]}}', /statuses/],
  ['- job: {name: a, external: {statuses: [a], postedby: [b]}}', /posted-by/],
  ['- job: {name: a, external: {statuses: [a]}, run: a.sh}', /has no "run"/],
])('%s is refused', ([app, message]) => expect(messagesOf(layoutOf({ app })).join()).toMatch(message));

test('a final job keeps its statuses', () => {
  const config = '- job: {name: ci, final: true, external: {statuses: [tests]}}';
  const app = '- project: {check: {jobs: [{ci: {external: {statuses: [easy]}}}]}}';
  expect(freeze(layoutOf({ config, app })).faults.join()).toMatch(/final/);
});

test.for([
  ['the job', `${CI}- project: {gate: {jobs: [ci]}}`],
  ['its parent', `${CI}- job: {name: child, parent: ci}\n- project: {gate: {jobs: [child]}}`],
  ['its entry', '- job: {name: a}\n- project: {gate: {jobs: [{a: {external: {statuses: [b]}}}]}}'],
  ['a template', `${CI}- project-template: {name: t, gate: {jobs: [ci]}}\n- project: {templates: [t]}`],
])('a pipeline that merges needs post-review, if %s is external', ([, app]) => {
  const refused = layoutOf({ config: gate(), app });
  expect(messagesOf(refused)).toEqual([expect.stringContaining('give it "post-review: true"')]);
  expect(freeze(refused, { pipeline: 'gate' }).faults).toEqual([expect.stringContaining('is external')]);

  const allowed = layoutOf({ config: gate('post-review: true'), app });
  expect([...messagesOf(allowed), ...freeze(allowed, { pipeline: 'gate' }).faults]).toEqual([]);
});

test('a job that has its own run again may be in any gate', () => {
  const app = `${CI}- job: {name: child, parent: ci, run: a.sh}\n- project: {gate: {jobs: [child]}}`;
  expect(messagesOf(layoutOf({ config: gate(), app }))).toEqual([]);
});

test('a test branch is never read as configuration, and another branch under sluice/ is', () => {
  const made = testBranchName(['app'], 1, '1'.repeat(32));
  const similar = made.replace('.1.', '.2.');
  const job = (name) => `- job: {name: ${name}}`;

  const options = { app: "include-branches: ['.*']" };
  const layout = layoutOf(
    { app: { main: '', [made]: job('made'), [similar]: job('similar'), 'sluice/mine': job('mine') } },
    { options },
  );
  expect([...layout.jobs.keys()].sort()).toEqual(['base', 'mine', 'similar']);
});

test.for([
  [['org/app']],
  [['ü ~^:?*[\\..lock', '.']],
  [Array.from({ length: 40 }, (_, n) => `org/project-${n}`)],
])('any projects give a name that git allows', ([projects]) => {
  const name = testBranchName(projects, 123_456_789, 'f'.repeat(32));
  expect([isRefName(`refs/heads/${name}`), isTestBranch(name), name.length < 255]).toEqual([
    true,
    true,
    true,
  ]);
});

test('init has check wait for the name that a status has on a pull request', () => {
  const statuses = ['ci / tests (push)', 'it\'s "#1": {x}'];
  const [config] = Object.values(filesOfJob({ kind: 'external', statuses }, 'app'));
  const layout = layoutOf({ config: gate('post-review: true') + config });

  const namesIn = (pipeline) => freeze(layout, { pipeline }).planned['app-ci'].external.statuses;
  expect([namesIn('gate'), namesIn('check')]).toEqual([statuses, ['ci / tests (pull_request)', statuses[1]]]);
});

test('the answer to the offer of init is numbers, all or none', () => {
  const answers = ['2, 1 2', ' ALL ', 'none', '', '3', '1 x', '0'].map((answer) =>
    parseChoice(answer, ['a', 'b']),
  );
  expect(answers).toEqual([['b', 'a'], ['a', 'b'], [], undefined, undefined, undefined, undefined]);
});
