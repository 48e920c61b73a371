import { describe, expect, test } from 'vitest';

import { summarizeLayout } from '../../config/layout/summary.ts';
import { nextTimeMs } from '../../model/schedule.ts';
import { freeze, layoutOf, messagesOf } from './harness.ts';

const pipeline = (settings: string) => `- pipeline: {name: gate, manager: dependent, ${settings}}\n`;

function specOf(settings: string) {
  const layout = layoutOf({ config: pipeline(settings) });
  expect(messagesOf(layout)).toEqual([]);
  return summarizeLayout(layout).pipelines.at(-1);
}

test('a pipeline has its defaults, and its failure reporters stand in', () => {
  const spec = specOf('success: {local: {merge: true}}, failure: {local: }, config-error: {mail: {to: me}}');
  const failure = [{ connection: 'local', merges: false, options: {} }];

  expect(spec).toMatchObject({
    precedence: 'normal',
    window: {
      initial: 20,
      floor: 3,
      increase: { type: 'linear', factor: 1 },
      decrease: { type: 'exponential', factor: 2 },
    },
    dequeueOnNewPatchset: true,
    postReview: false,
    messages: { start: 'Starting gate jobs.', success: 'Build succeeded.', footer: '' },
    reporters: {
      success: [{ connection: 'local', merges: true }],
      failure,
      'merge-conflict': failure,
      'config-error': [{ connection: 'mail', options: { to: 'me' } }],
      start: [],
    },
  });
  expect(spec.onlyConnections).toBeUndefined();
});

test('requirements become conditions, each for its own connection', () => {
  const spec = specOf(
    'require: {local: {approved: true}, review: {open: true}}, reject: {local: {merged: true}}, allow-other-connections: false',
  );

  expect(spec.requirements).toEqual([
    { connection: 'local', condition: { all: [{ fact: 'approved', is: true }] } },
    { connection: 'review', condition: { all: [{ fact: 'open', is: true }] } },
    { connection: 'local', condition: { not: { any: [{ fact: 'merged', is: true }] } } },
  ]);
  expect(spec.onlyConnections).toEqual(['local', 'review']);
});

test('the zuul trigger tests the type, and the pipeline if it names one', () => {
  const { triggers } = specOf(
    'trigger: {zuul: [{event: parent-change-enqueued, pipeline: gate}, {event: project-change-merged}]}',
  );
  const is = (type: string) => ({ any: [{ fact: 'type', is: type }] });

  expect(triggers).toEqual([
    {
      connection: 'zuul',
      condition: {
        all: [
          is('parent-change-enqueued'),
          { any: [{ fact: 'pipeline', matches: { regex: 'gate', negate: false } }] },
        ],
      },
    },
    { connection: 'zuul', condition: { all: [is('project-change-merged')] } },
  ]);
});

describe('a timer', () => {
  // A Wednesday.
  const now = new Date(2025, 0, 1, 12, 0, 0);

  test.each([
    ['0 2 * * *', [0, 2, 2, 0, 0]],
    ['0 2 * * 0', [0, 6, 2, 0, 0]],
    ['0 2 * * 6', [0, 5, 2, 0, 0]],
    ['0 2 * * sat-sun', [0, 4, 2, 0, 0]],
    ['0 2 * * */3', [0, 2, 2, 0, 0]],
    ['10/20 * * * *', [0, 1, 12, 10, 0]],
    ['0 0 last feb *', [1, 28, 0, 0, 0]],
    ['0 0 13 * fri', [5, 13, 0, 0, 0]],
    ['5 12 * * * 30', [0, 1, 12, 5, 30]],
  ])('%s', (time, next) => {
    const [schedule] = specOf(`trigger: {timer: [{time: "${time}"}]}`).schedules;
    expect(new Date(nextTimeMs(schedule, now.getTime()))).toEqual(new Date(2025, ...next));
  });

  test('carries its jitter, and its projects carry their branches', () => {
    const config = `${pipeline('trigger: {timer: {time: "0 0 * * * 0 90", dereference: true}}')}- project: {name: app, gate: {jobs: [noop]}}`;
    const { pipelines, projects } = summarizeLayout(layoutOf({ config, app: { old: '', main: '' } }));

    expect(pipelines.at(-1).schedules).toEqual([
      { cron: '0 0 0 * * *', jitterSeconds: 90, dereference: true },
    ]);
    expect(projects.map(({ branches }) => branches)).toEqual([undefined, ['main', 'old'], undefined]);
  });
});

test.each([
  ['trigger: {locl: []}', /no connection "locl". Did you mean "local"/],
  ['trigger: {mail: []}', /cannot be used under "trigger"/],
  ['trigger: {local: [{event: change-aproved}]}', /Did you mean "change-approved"/],
  ['trigger: {hub: [{event: pull_request, acton: opened}]}', /Did you mean "action"/],
  ['trigger: {timer: [{time: "0 0 * * 7"}]}', /0 is Monday/],
  ['require: {review: {open: maybe}}', /true or false/],
  ['window-floor: 5, window-ceiling: 4', /below "window-floor"/],
  ['precedence: hihg', /Did you mean "high"/],
  ['supercedes: chek', /Did you mean "check"/],
])('refused: %s', (settings, message) => {
  expect(messagesOf(layoutOf({ config: pipeline(settings) }))).toEqual([expect.stringMatching(message)]);
});

test('a pipeline is defined once', () => {
  expect(messagesOf(layoutOf({ config: pipeline('') + pipeline('') }))).toEqual([
    expect.stringContaining('already defined'),
  ]);
});

describe("a project's settings", () => {
  const specFor = (projects) => summarizeLayout(layoutOf(projects)).projects[1];

  test('the first item to set one wins, and templates bring pipelines and queues', () => {
    const projects = {
      config: `
        - queue: {name: shared, per-branch: true, allow-circular-dependencies: true}
        - project-template: {name: t, queue: shared, post: {jobs: []}, absent: {jobs: []}}
        - project: {name: ^.*, merge-mode: rebase}
        - project: {name: app, templates: [t], default-branch: trunk}
      `,
      app: '- project: {merge-mode: squash-merge, queue: other, default-branch: x, check: {jobs: [base]}}',
    };
    expect(specFor(projects)).toEqual({
      connection: 'local',
      project: 'app',
      trusted: false,
      mergeMode: 'squash-merge',
      pipelines: ['post', 'check'],
      queue: { name: 'shared', perBranch: true, allowCircularDependencies: true },
    });
    expect(freeze(layoutOf(projects)).runnable.base.project.defaultBranch).toBe('trunk');
  });

  test('a branch-assigned queue takes the branches that name it, and the others fall back', () => {
    const { queue, branchQueues } = specFor({
      config:
        '- queue: {name: legacy, type: branch-assigned}\n- project: {name: app, branches: v1, queue: legacy}',
      app: { main: '- project: {queue: usual}', old: '- project: {queue: legacy}', 'v1.2': '' },
    });
    expect([queue.name, branchQueues.map(([branch, { name }]) => `${branch} ${name}`)]).toEqual([
      'usual',
      ['old legacy', 'v1.2 legacy'],
    ]);
  });

  test('the forge has the default merge mode, and refuses one that it lacks', () => {
    const source = 'hub: {untrusted-projects: [site]}';
    expect(summarizeLayout(layoutOf({}, { source })).projects.map(({ mergeMode }) => mergeMode)).toEqual([
      'merge',
      'merge',
      'merge',
      'merge-ort',
    ]);
    expect(messagesOf(layoutOf({ site: '- project: {merge-mode: cherry-pick}' }, { source }))).toEqual([
      expect.stringContaining('cannot merge by'),
    ]);
  });
});

test('a global semaphore counts where the tenant names it, and cannot be redefined', () => {
  const layout = layoutOf(
    {
      app: `
        - semaphore: {name: own, max: 2}
        - semaphore: {name: cloud}
        - job: {name: a, semaphores: [own, cloud, foreign]}
        - project: {check: {jobs: [a]}}
      `,
    },
    {
      items: '- global-semaphore: {name: cloud, max: 9}\n- global-semaphore: {name: foreign}',
      tenant: 'semaphores: cloud',
    },
  );

  expect(messagesOf(layout)).toEqual([expect.stringContaining('global semaphore "cloud"')]);
  expect(summarizeLayout(layout).semaphores).toEqual([
    { name: 'cloud', max: 9, global: true },
    { name: 'own', max: 2, global: false },
  ]);
  expect(freeze(layout).planned.a.semaphores.map(({ name, global }) => [name, global])).toEqual([
    ['cloud', true],
    ['foreign', false],
    ['own', false],
  ]);
});

test('a summary holds a limited number of problems', () => {
  const { problems } = summarizeLayout(layoutOf({ app: '- job: {}\n'.repeat(1005) }));
  expect([problems.length, problems.at(-1).message]).toEqual([1001, expect.stringContaining('5 more')]);
});
