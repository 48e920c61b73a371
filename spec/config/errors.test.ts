import { expect, test } from 'vitest';

import { formatProblem, showProblem } from '../../config/problem.ts';
import { freeze, layoutOf, messagesOf } from './harness.ts';

test('every error is reported, and the other items load', () => {
  const layout = layoutOf({
    app: `
      - job:
          name: good
      - job:
          name: bad
          description: Two slips
          voting: true
          timout: 5
          attempts: many
      - project:
          check:
            jobs: [good, bad, god]
    `,
  });

  const shown = layout.problems.map(showProblem);
  expect(shown.map(({ line, position, message }) => [line, position.line, message])).toEqual([
    [3, 7, 'The key "timout" is unknown here. Did you mean "timeout"?'],
    [3, 8, '"attempts" must be a whole number, not "many".'],
    [9, 11, 'The job "bad" is not defined. Define it, or correct the name.'],
    [9, 11, 'The job "god" is not defined. Did you mean "good"?'],
  ]);
  expect(formatProblem(shown[0]).split('\n')).toEqual([
    'app (main) zuul.d/z.yaml:7:5: error: The key "timout" is unknown here. Did you mean "timeout"?',
    '  3 | - job:',
    '  4 |     name: bad',
    '    |',
    '  6 |     voting: true',
    '  7 |     timout: 5',
    '    |     ^',
  ]);
  expect(freeze(layout).names).toEqual(['good']);
});

test.each([
  ['job: {name: a}', /must be a list of items.*dash/],
  ['- job:', /"job" must be a mapping, not empty/],
  ['- job:\n  name: a', /"name" stands beside "job". Indent it/],
  ['- jbo: {name: a}', /no kind of item "jbo". Did you mean "job"/],
  ['- text', /An item starts as/],
  ['- job: {run: a.sh}', /"name" is missing/],
  ['- job: {name: 3.10}', /"name" must be text, not 3.1. Put it in quotes/],
  ['- job: {name: a, pre_run: x}', /Did you mean "pre-run"/],
  ['- job: {name: a, __proto__: {voting: false}}', /"__proto__" is unknown/],
  ['- job: {name: a, timeout: 1.0}', /"timeout" must be a whole number, not 1.0/],
  ['- job: {name: a, roles: [1.0]}', /must be a mapping, not 1.0/],
  ['- job: {name: a, attempts: 0}', /at least 1/],
  ['- job: {name: a, run: !override x}', /"run" must be .* not a value under !override/],
  ['- job: {name: a, vars: {b: {c: !override [1]}}}', /go on a whole attribute/],
  ['- job: {name: a, vars: {b: !encrypted/pkcs1-oaep YQ==}}', /only in a secret/],
  ['- job: {name: a, vars: {my-name: 1}}', /"my-name" cannot name a variable/],
  ['- job: {name: a, host-vars: {web: {ansible_host: x}}}', /"ansible_host" is reserved/],
  ['- job: {name: a, vars: [b]}', /"vars" must be a mapping, not a list/],
  ['- job: {name: a, files: "(a"}', /not a valid regular expression/],
  ['- job: {name: a, files: [{regex: a, negat: true}]}', /Did you mean "negate"/],
  [
    '- job: {name: a, required-projects: [{name: lib, override-chekout: x}]}',
    /Did you mean "override-checkout"/,
  ],
  ['- job: {name: a, required-projects: [lbi]}', /"lbi" was not found.*Did you mean "lib"/],
  ['- job: {name: a, workspace-scheme: falt}', /Did you mean "flat"/],
  ['- job: {name: a, ansible-version: 2.9}', /Ansible version 2.9 is unknown/],
  ['- job: {name: a, post-review: false}', /cannot be unset/],
  ['- job: {name: a, intermediate: true}', /must be abstract too/],
  ['- job: {name: a, pre-timeout: 9, timeout: 5}', /cannot be longer/],
  ['- job: {name: a, semaphores: s, run: {name: r, semaphores: s}}', /both take the semaphore "s"/],
  ['- job: {name: a, preserve-home-paths: .ssh/./config}', /may not be preserved/],
  ['- job: {name: a, run: r, secrets: my-key}', /Write \{name: \.\.\., secret: my-key\}/],
  ['- job: {name: a, run: r, secrets: key}', /The secret "key" is not defined/],
  ['- job: {name: a, parent: bsae}', /"bsae" is not defined. Did you mean "base"/],
  ['- job: {name: a, parent: noop}', /"noop" is final/],
  ['- job: {name: noop}', /built in/],
  ['- job: {name: a, dependencies: b}', /The job "b" is not defined/],
  ['- job: {name: a, nodeset: big}', /The nodeset "big" is not defined/],
  ['- nodeset: {name: n}', /either "nodes" or "alternatives"/],
  ['- nodeset: {name: n, nodes: [{name: a, label: l}, {name: [b, a], label: l}]}', /already has a node "a"/],
  ['- nodeset: {name: n, nodes: {name: localhost, label: l}}', /may not be named "localhost"/],
  ['- nodeset: {name: n, nodes: [], groups: [{name: g, nodes: x}]}', /"x", which is not a node/],
  ['- nodeset: {name: n, alternatives: [n]}', /n -> n/],
  ['- secret: {name: s}', /either "data" or "oidc"/],
  ['- secret: {name: s, oidc: {ttl: 99999}}', /max-oidc-ttl/],
  ['- secret: {name: s, oidc: {iss: me}}', /allowed-oidc-issuers/],
  ['- queue: {name: q, type: per-branch, per-branch: true}', /Remove one/],
  ['- queue: {name: q, dependencies-by-topic: true}', /allow-circular-dependencies/],
  ['- project: {templates: [absent]}', /project template "absent" is not defined/],
  ['- project: {template: [a]}', /Did you mean "templates"/],
  ['- project: {check: [noop]}', /taken for a pipeline/],
  ['- project: {check: {job: [noop]}}', /Did you mean "jobs"/],
  [
    '- project:\n    check:\n      jobs:\n        - noop:\n          voting: false',
    /Indent it under the job's name/,
  ],
  ['- project: {check: {jobs: [{noop: }]}}', /"noop" must be a mapping, not empty/],
  ['- project: {check: {parameters: [{name: p, type: bool}]}}', /takes no parameters/],
  ['- project: {name: "^(a"}', /not a valid regular expression/],
  ['- project-template: {check: {jobs: []}}', /"name" is missing/],
  ['- pragma: {implied-branch-matchers: maybe}', /true or false/],
])('%j', (text, message) => {
  expect(messagesOf(layoutOf({ app: text }))).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['- job: {name: a, cleanup-run: c.sh}', /deprecated/],
  ['- job: {name: a, branches: "^(?!stable/).*$"}', /Write \{regex: 'stable\/', negate: true\}/],
  ['- job: {name: a, files: "(?<!x)y"}', /negate: true/],
  ['- project: {chekc: {jobs: [noop]}}', /no pipeline "chekc". Did you mean "check"/],
  ['- label: {name: small, image: i, flavor: f}', /only Zuul's launcher/],
  ['- job: {name: a, type: reporter}', /does not run jobs of the type "reporter"/],
])('only a warning: %j', (text, message) => {
  const layout = layoutOf({ config: text });
  expect(messagesOf(layout)).toEqual([]);
  expect(messagesOf(layout, 'warning')).toEqual([expect.stringMatching(message)]);
});

test('a cycle of parents is named in full, at loading and at freezing', () => {
  const layout = layoutOf({
    app: `
      - job: {name: a, parent: b}
      - job: {name: b, parent: c}
      - job: {name: c, parent: a}
      - project: {check: {jobs: [b]}}
    `,
  });
  expect(messagesOf(layout)).toEqual([expect.stringContaining('a -> b -> c -> a')]);
  expect(freeze(layout).faults).toEqual([expect.stringContaining('b -> c -> a -> b')]);
});

test('parents that are the other way round on another branch are no cycle', () => {
  const app = {
    main: '- job: {name: a}\n- job: {name: b, parent: a}',
    old: '- job: {name: b}\n- job: {name: a, parent: b}',
  };
  expect(messagesOf(layoutOf({ app }))).toEqual([]);
});

test('a cycle of dependencies is named in full, at loading and at freezing', () => {
  const layout = layoutOf({
    app: `
      - job: {name: a, dependencies: b}
      - job: {name: b}
      - job: {name: c, dependencies: [{name: a, soft: true}]}
      - project: {check: {jobs: [a, b: {dependencies: c}, c]}}
    `,
  });
  expect(messagesOf(layout)).toEqual([expect.stringContaining('a -> b -> c -> a')]);
  expect(freeze(layout).faults).toEqual([expect.stringContaining('a -> b -> c -> a')]);
});

test('a very long chain of parents is refused', () => {
  const jobs = Array.from({ length: 5000 }, (_, index) => `- job: {name: j${index + 1}, parent: j${index}}`);
  const layout = layoutOf({
    app: ['- job: {name: j0}', ...jobs, '- project: {check: {jobs: [j5000]}}'].join('\n'),
  });
  expect(freeze(layout).faults).toEqual([expect.stringContaining('100 or more ancestors')]);
});

test('a job with no parent to fall back on is pointed out', () => {
  const layout = layoutOf({ app: '- job: {name: a}' }, { tenant: 'default-parent: root' });
  expect(messagesOf(layout, 'warning')).toEqual([expect.stringContaining('"root", is not defined')]);
});

test('names that mean something to JavaScript are only names', () => {
  const layout = layoutOf({
    config: '- pipeline: {name: __proto__, manager: independent}',
    app: `
      - job: {name: __proto__, vars: {a: {__proto__: {x: 1}}}}
      - job: {name: constructor, parent: __proto__, vars: {a: {__proto__: {y: 2}}, toString: 3}}
      - project: {__proto__: {jobs: [{__proto__: {voting: false}}, constructor]}}
    `,
  });
  const { names, runnable } = freeze(layout, { pipeline: '__proto__' });

  expect(layout.problems).toEqual([]);
  expect(names).toEqual(['__proto__', 'constructor']);
  expect(runnable.constructor.variablesJson).toBe('{"a":{"__proto__":{"x":1,"y":2}},"toString":3}');
});

test('a key that Zuul has retired is named with what replaces it', () => {
  const layout = layoutOf({
    config: '- pipeline: {name: old, manager: independent, merge-failure: {}}',
    app: '- project: {gate: {queue: shared}}',
  });

  expect(messagesOf(layout)).toEqual([
    'The key "merge-failure" is from an older Zuul. Write "merge-conflict".',
    'The key "queue" is from an older Zuul. Move it up, out of the pipeline and beside "name".',
  ]);
});
