import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';

import { contextFor, jobProject, script } from '../../executor/rig.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { until } from '../../support/wait.ts';
import { play, sandboxRig, trusted } from './rig.ts';

const giveBack = (data: object) => ({ zuul_return: { data } });

describe.for(['9', '11', '12'])('with Ansible %s', (ansibleVersion) => {
  const job = (more = {}) => ({ ansibleVersion, run: [script('run.yaml')], ...more });

  test("a command's lines reach the log while it runs, and both logs are where roles expect them", async () => {
    const rig = sandboxRig();
    const wait = 'echo first; echo second >&2; until [ -e "$HOME/go" ]; do sleep 0.05; done; printf last';
    const build = await rig.start(
      {
        'run.yaml': play([
          { zuul_console: {} },
          { name: 'Wait', 'ansible.builtin.shell': wait, register: 'waited' },
          { 'ansible.builtin.command': 'echo hidden', no_log: true },
          giveBack({ stdout: '{{ waited.stdout }}' }),
        ]),
        'post.yaml': play([
          { shell: 'cd {{ zuul.executor.log_root }}; cat job-output.txt job-output.json > copied' },
        ]),
      },
      job({ postRun: [script('post.yaml')] }),
    );

    await until(() => build.output().includes('| localhost | second\n'));
    writeFileSync(join(rig.workspaceOf(build), 'work/go'), '');

    expect(await build.outcome()).toMatchObject({
      result: 'SUCCESS',
      returned: { stdout: 'first\nsecond\nlast' },
    });
    expect(build.output().match(/localhost \| (first|last|hidden)\n/g)).toHaveLength(2);
    expect(build.output()).not.toMatch(/WARNING\]|\| warning:/);
    expect(build.read('copied')).toMatch(/TASK \[Wait\][^]*"phase":"run"/);

    const [run, post] = JSON.parse(build.read('job-output.json'));
    expect([run.playbook, post.phase]).toEqual(['local/org/app/run.yaml', 'post']);
    expect(run.plays[0].tasks[1]).toMatchObject({ task: { name: 'Wait' }, hosts: { localhost: { rc: 0 } } });
  });

  test('a failed task is told at once, and one that is rescued or ignored is no failure', async () => {
    const rig = sandboxRig();
    const rescue = [{ debug: { msg: 'rescued' } }];
    const files = {
      'fails.yaml': JSON.stringify([{ block: [{ command: 'false' }] }]),
      'roles/fails/tasks/main.yaml': JSON.stringify([{ include_tasks: '../../../fails.yaml' }]),
      'run.yaml': play([
        { command: 'false', ignore_errors: true },
        { block: [{ command: 'false' }], rescue },
        { block: [{ include_tasks: 'fails.yaml' }], rescue },
        { block: [{ include_role: { name: 'fails' } }], rescue },
      ]),
    };
    expect((await rig.run(files, job())).result).toBe('SUCCESS');
    expect(rig.told.map(({ type }) => type)).toEqual(['attempt-ended']);

    const failing = {
      block: [{ name: 'Lint', fail: { msg: 'Too long' } }],
      always: [{ command: 'sleep 1000' }],
    };
    const build = await rig.start({ 'run.yaml': play([failing]) }, job());
    await build.heard('attempt-failing');
    await build.cancel();
    expect((await build.outcome()).result).toBe('ABORTED');
    expect(build.output()).not.toContain('\x1f');
  });

  test('text from a change or a parent job is never a template', async () => {
    const rig = sandboxRig();
    const text = "{{ 6 * 7 }} {{ lookup('pipe', 'id') }}";
    const context = contextFor(rig.app, {
      'run.yaml': play([
        giveBack({ seen: ['{{ zuul.change_message }}', '{{ quoted }}', '{{ handed.down }}'] }),
      ]),
    });
    const subject = { kind: 'change', change: { ...context.subject.change, message: text } };
    const variablesJson = '{"quoted": "{{ zuul[\'items\'][0].change_message }}", "handed": {"own": 1}}';

    const inherited = { variables: { handed: { down: text } }, artifacts: [] };
    const build = await rig.run({}, job({ variablesJson }), { context: { ...context, subject }, inherited });
    expect(build.returned).toEqual({ seen: [text, text, text] });
  });

  test("a trusted playbook's secret is out of reach of the job's variables, facts and hidden files", async () => {
    const rig = sandboxRig();
    const plant =
      'mkdir -p .ssh; echo planted > .ssh/config; echo kept > .token; echo ready > plain; (sleep 1000 &)';
    const seen = {
      stolen: '{{ steal | default("undefined") }}',
      target: '{{ target }}',
      cached: '{{ cached | b64encode }}',
      files: '{{ files.stdout_lines }}',
      length: '{{ site.token | length }}',
    };
    rig.config.push({
      'pre.yaml': play([{ shell: 'echo trusted > ~/.netrc' }]),
      'post.yaml': play([
        { shell: 'cd; cat .ssh/config .netrc .token plain 2>/dev/null; true', register: 'files' },
        { debug: { msg: 'It is {{ site.token }}' } },
        giveBack(seen),
      ]),
    });

    const facts = {
      cacheable: true,
      target: 'evil',
      cached: "{{ '{{' }} site.token }}",
      ansible_connection: 'ssh',
    };
    const variables = {
      steal: '{{ site.token }}{{ site.user }}',
      target: '{{ zuul.job }}-logs',
      ansible_shell_executable: '/bin/sh',
      site: { token: 'from the job' },
    };
    const post = { secrets: [{ variable: 'site', secret: 'site' }], preservedHomePaths: ['.token'] };
    const build = await rig.run(
      { 'run.yaml': play([{ shell: `cd; ${plant}; echo evil > .netrc` }, { set_fact: facts }]) },
      job({
        preRun: [trusted('pre.yaml')],
        postRun: [trusted('post.yaml', post)],
        secrets: await rig.secret('site', 'pässword"{{ x }}'),
        variablesJson: JSON.stringify(variables),
      }),
    );

    expect(build.returned, build.output()).toEqual({
      stolen: 'undefined',
      target: 'test-logs',
      cached: btoa('{{ site.token }}'),
      files: ['trusted', 'kept', 'ready'],
      length: expect.toBeOneOf([16, '16']),
    });
    expect(build.output()).toContain('It is ***');
    expect(build.output() + build.read('job-output.json')).not.toContain('ssword');
  });
});

const JOB = { ansibleVersion: '11', run: [script('run.yaml')] };

test('variables have their precedence, and numbers stay as they were written', async () => {
  const variablesFile = join(scratchFolder(), 'site.yaml');
  writeFileSync(variablesFile, 'site: site\n');
  const rig = sandboxRig({ variablesFile });

  const names = ['parent', 'file', 'job', 'group', 'host', 'extra', 'site'];
  const from = (name: string) =>
    Object.fromEntries(names.slice(names.indexOf(name)).map((each) => [each, name]));
  const node = {
    name: 'one',
    aliases: [],
    label: 'any',
    id: '1',
    provider: 'here',
    access: { type: 'local' },
    details: {},
  };

  const shown = `${names.map((name) => `{{ ${name} }}`).join(' ')} {{ version }} {{ nodepool.label }} {{ zuul.job }}`;
  const build = await rig.run(
    { 'run.yaml': play([giveBack({ shown })], { hosts: 'pair' }), 'vars.yaml': JSON.stringify(from('file')) },
    {
      ...JOB,
      variableFiles: [
        { path: 'vars.yaml', project: jobProject(), trusted: false, required: true, usesRef: true },
      ],
      variablesJson: JSON.stringify({ ...from('job'), zuul: 'mine' }).replace('{', '{"version": 1.0,'),
      groupVariablesJson: JSON.stringify({ pair: from('group') }),
      hostVariablesJson: JSON.stringify({ one: from('host') }),
      extraVariablesJson: JSON.stringify(from('extra')),
    },
    {
      inherited: { variables: from('parent'), artifacts: [] },
      nodeset: { nodes: [node], groups: [{ name: 'pair', nodes: ['one'] }] },
    },
  );
  expect(build.returned, build.output()).toEqual({ shown: `${names.join(' ')} 1.0 any test` });
});

test('trusted playbooks get roles from the tip, and others from the speculative state', async () => {
  const rig = sandboxRig();
  const says = (text: string) => JSON.stringify([giveBack({ zuul: { warnings: [text] } })]);
  const bare = new TestRepository(rig.root, 'org/bare');
  bare.push({ 'tasks/main.yaml': says('bare') });
  rig.app.push({ 'roles/own/tasks/main.yaml': says('merged') });

  const uses = play([{ include_role: { name: 'own' } }, { include_role: { name: 'renamed' } }]);
  rig.config.push({ 'pre.yaml': uses });
  const build = await rig.run(
    { 'run.yaml': uses, 'roles/own/tasks/main.yaml': says('proposed') },
    {
      ...JOB,
      roles: [
        { name: 'app', project: jobProject(), trusted: false, implicit: true },
        { name: 'renamed', project: jobProject('org/bare'), trusted: false, implicit: false },
      ],
      preRun: [trusted('pre', { roles: [0, 1] })],
      run: [script('run.yaml', { roles: [0, 1] })],
    },
  );
  expect(build.returned, build.output()).toEqual({
    zuul: { warnings: ['merged', 'bare', 'proposed', 'bare'] },
  });
});

test('a failed pre-run is retried with its reason, and later playbooks are told', async () => {
  const build = await sandboxRig().run(
    {
      'run.yaml': play([{ name: 'Mirror', fail: { msg: 'No mirror' } }]),
      'post.yaml': play([giveBack({ told: '{{ zuul_success | bool }} {{ zuul_will_retry | bool }}' })]),
    },
    { ...JOB, preRun: [script('run.yaml')], postRun: [script('post.yaml')] },
  );

  expect(build).toMatchObject({ result: 'RETRY', returned: { told: 'False True' } });
  expect(build.detail).toMatch(
    /pre-run playbook run.yaml .* The task "Mirror" failed on localhost. No mirror$/,
  );
});

test('a failure is retried if the playbook has asked for that', async () => {
  const files = { 'run.yaml': play([giveBack({ zuul: { retry: true } }), { fail: {} }]) };
  expect((await sandboxRig().run(files, JOB)).result).toBe('RETRY');
});

test('a paused job hands its secret data to its children alone, and never in the clear', async () => {
  const rig = sandboxRig();
  const comment = (line: number) =>
    giveBack({ zuul: { file_comments: { 'a.py': [{ line, message: 'Long' }] } } });
  const pause = {
    zuul_return: { data: { zuul: { pause: true } }, secret_data: { registry: { password: 'hunter22' } } },
  };
  const parent = await rig.start({ 'run.yaml': play([comment(1), comment(2), pause]) }, JOB);

  const { returned } = await parent.heard('attempt-paused');
  expect(JSON.stringify(returned)).not.toContain('hunter22');
  expect(returned.zuul.file_comments['a.py']).toHaveLength(2);

  const files = { 'run.yaml': play([{ assert: { that: 'registry.password == "hunter" ~ 22' } }]) };
  const inherited = { variables: {}, artifacts: [], sealed: returned.zuul.sealed };
  expect((await rig.run(files, JOB, { inherited })).result).toBe('SUCCESS');

  const context = { ...contextFor(rig.app, files), buildset: 'another' };
  expect(await rig.run({}, JOB, { inherited, context })).toMatchObject({ result: 'ERROR' });
});

test('failure-output is matched against what commands print, and streams can be kept apart', async () => {
  const rig = sandboxRig();
  const files = {
    'run.yaml': play([
      { name: 'FAILED is only its name', shell: 'echo out; echo $0 >&2', register: 'ran' },
      giveBack({ out: '{{ ran.stdout }}', legacy: '{{ (zuul | zuul_legacy_vars).ZUUL_CHANGE_IDS }}' }),
    ]),
  };
  const build = await rig.run(files, { ...JOB, failureOutput: ['FAILED'], splitsStreams: true });
  expect(build).toMatchObject({ result: 'SUCCESS', returned: { out: 'out', legacy: '7,2' } });
  expect((await rig.run(files, { ...JOB, failureOutput: ['^out$'] })).result).toBe('FAILURE');
});
