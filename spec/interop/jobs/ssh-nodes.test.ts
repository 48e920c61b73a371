import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

import { script } from '../../executor/rig.ts';
import { until } from '../../support/wait.ts';
import { play, processesWith, sandboxRig, trusted } from './rig.ts';

const JOB = { ansibleVersion: '11', run: [script('run.yaml')] };
const onAll = (tasks: unknown[], hosts = 'all') => play(tasks, { hosts });

test.for(['9', '11', '12'])(
  'Ansible %s runs on two nodes, and shows the lines of each as they come',
  async (ansibleVersion) => {
    const rig = sandboxRig();
    const { servers, nodeset } = await rig.nodes('primary', 'secondary');
    const wait = 'echo "I am in $HOME"; until [ -e go ]; do sleep 0.05; done';
    const shown = '{{ ansible_user_dir }} {{ nodepool.label }} {{ group_names | join }}';

    const build = await rig.start(
      {
        'run.yaml': onAll([
          { shell: wait },
          { zuul_return: { data: `{{ {inventory_hostname: shown} }}` }, vars: { shown } },
        ]),
      },
      { ...JOB, ansibleVersion },
      { nodeset: { ...nodeset, groups: [{ name: 'peers', nodes: ['secondary'] }] } },
    );
    await until(() =>
      servers.every(({ home }, n) =>
        build.output().includes(`| ${nodeset.nodes[n].name} | I am in ${home}\n`),
      ),
    );
    for (const { home } of servers) writeFileSync(join(home, 'go'), '');

    expect((await build.outcome()).returned, build.output()).toEqual({
      primary: `${servers[0].home} small ungrouped`,
      secondary: `${servers[1].home} small peers`,
    });
  },
);

test('a checkout that rsync sends to a node has its history', async () => {
  const rig = sandboxRig();
  const { nodeset } = await rig.nodes('node');
  const send =
    'rsync -a -e "ssh -p {{ ansible_port }}" {{ zuul.executor.src_root }} {{ ansible_user }}@{{ ansible_host }}:';
  const tasks = [
    { command: send, delegate_to: 'localhost' },
    { command: 'git -C {{ zuul.project.src_dir }} diff --stat origin/main' },
  ];

  const build = await rig.run({ 'run.yaml': onAll(tasks) }, JOB, { nodeset });
  expect(build.output()).toMatch(/\| node \| +run.yaml \| 1/);
});

test.for(['run.yaml', 'run.sh'])(
  'a node with the wrong host key is not used for %s, and the job is retried',
  async (path) => {
    const rig = sandboxRig();
    const { servers, nodeset } = await rig.nodes('node', 'other');
    const [node] = nodeset.nodes;
    const impostor = { ...node, access: { ...node.access, hostKeys: [servers[1].hostKey] } };

    const files = { 'run.yaml': onAll([{ command: 'touch ran' }]), 'run.sh': 'touch ~/ran' };
    const build = await rig.run(
      files,
      { ...JOB, run: [script(path)] },
      { nodeset: { nodes: [impostor], groups: [] } },
    );

    expect(build).toMatchObject({
      result: 'RETRY',
      detail: expect.stringContaining('could not reach a node'),
    });
    expect(build.output()).toContain('Host key verification failed');
    expect(readdirSync(servers[0].home)).toEqual(['.ssh']);
  },
);

test('a node that is lost in the middle is retried, and is left out by later playbooks', async () => {
  const rig = sandboxRig();
  const { servers, nodeset } = await rig.nodes('lost', 'kept');
  const build = await rig.start(
    {
      'run.yaml': onAll([{ shell: 'echo up; sleep 1000' }], 'lost'),
      'post.yaml': onAll(
        [{ zuul_return: { data: { left: '{{ ansible_play_hosts }}' } } }],
        'all:!zuul_unreachable',
      ),
    },
    { ...JOB, postRun: [script('post.yaml')] },
    { nodeset },
  );
  await until(() => build.output().includes('| lost | up'));
  await servers[0].stop();

  expect(await build.outcome(), build.output()).toMatchObject({
    result: 'RETRY',
    returned: { left: ['kept'] },
  });
});

test('scripts run on the first node, and their logs and data come back', async () => {
  const rig = sandboxRig();
  const { servers, nodeset } = await rig.nodes('node');
  rig.config.push({
    'pre.sh': 'mkfifo ~/pipe; echo served > ~/pipe &',
    'post.sh': 'echo "$HOME" | grep -c /work$',
  });

  const run = `cat ~/pipe; rm ~/pipe; echo $HOME $ZUUL_CHANGE; git diff --name-only origin/main
    grep -c '"job": "test"' "$SLUICE_VARS"; echo report > "$SLUICE_LOGS/report"; echo '{"a": 1}' > "$SLUICE_RETURN"; exit 255`;
  const job = {
    preRun: [trusted('pre.sh')],
    postRun: [trusted('post.sh', { secrets: [{ variable: 'site', secret: 's' }] })],
    secrets: await rig.secret('s', 'hunter22'),
  };
  const build = await rig.run({ 'run.sh': run }, job, { nodeset });

  expect(build.printed()).toBe(`served\n${servers[0].home} 7\nrun.sh\n1\n1\n`);
  expect(build).toMatchObject({ result: 'FAILURE', returned: { a: 1 } });
  expect(build.read('report')).toBe('report\n');
  expect(readdirSync(servers[0].home)).toEqual(['.ssh']);
});

test.for([
  ['run.sh', 'cancel', 4101],
  ['run.sh', 'timeout', 4102],
  ['run.yaml', 'cancel', 4103],
  ['run.yaml', 'timeout', 4104],
])('%s leaves no process on its node or here after a %s', async ([path, kind, seconds]) => {
  const rig = sandboxRig();
  const { servers, nodeset } = await rig.nodes('node');
  const line = `sleep ${seconds} & sleep ${seconds}`;

  const job = { ...JOB, run: [script(path)], timeoutSeconds: kind === 'timeout' ? 8 : 1000 };
  const build = await rig.start({ 'run.sh': line, 'run.yaml': onAll([{ shell: line }]) }, job, { nodeset });
  await until(() => processesWith(`sleep ${seconds}`).length >= 2);
  const workspace = rig.workspaceOf(build);
  if (kind === 'cancel') await build.cancel();

  expect((await build.outcome()).result).toBe(kind === 'cancel' ? 'ABORTED' : 'TIMED_OUT');
  await until(() => processesWith(`sleep ${seconds}`).length === 0 && !existsSync(workspace));
  await until(() => processesWith(`sluice-${workspace.split('/').at(-2)}`).length === 0);
  expect(readdirSync(servers[0].home).filter((name) => !name.startsWith('.'))).toEqual([]);
});
