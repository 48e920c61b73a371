/** The keys around a job's steps: how they are inherited, who may set them for whom, and how slips are reported. */
import { describe, expect, test } from 'vitest';

import { fullImageName, fullImagePattern, matchesImagePattern } from '../../model/builds/images.ts';
import { freeze, layoutOf, messagesOf } from './harness.ts';

const SECRET = '- secret: {name: pypi, data: {token: t}}';

/** The job `test` of `app` has these keys. `config` has further items of the config project. */
function jobWith(keys: string, { config = '', app = '', pipeline = 'check' } = {}) {
  const layout = layoutOf({
    config,
    app: `- job: {name: test, ${keys}}\n${app}\n- project: {${pipeline}: {jobs: [test]}}`,
  });
  const { runnable, planned, faults } = freeze(layout, { pipeline });
  const [errors, warnings] = [[...messagesOf(layout), ...faults], messagesOf(layout, 'warning')];
  return { job: runnable.test, planned: planned.test, errors, warnings };
}

describe('inheritance', () => {
  const app = `- job: {name: parent, script: make, container: 'node:22', env: {A: 1, B: 1}, limits: {memory: 1G, cpus: 2},
    services: {db: 'postgres:15', queue: redis}, outputs: [dist], cache: {paths: [~/.npm]}}`;

  test('mappings and lists add to what they inherit', () => {
    const keys = `parent: parent, env: {B: two}, services: {db: 'postgres:16'}, outputs: [docs], limits: {cpus: 0.5}`;
    const { job, planned } = jobWith(keys, { app });

    expect(job.run).toMatchObject([
      { script: 'make', env: { A: '1', B: 'two' }, container: { image: 'node:22' } },
    ]);
    expect(job.services.map(({ image }) => image).sort()).toEqual(['postgres:16', 'redis']);
    expect(job.outputs).toEqual(['dist', 'docs']);
    expect(planned.needs).toEqual({ memoryBytes: 2 ** 30, cpus: 0.5, containers: true });
  });

  test('a child can drop what it inherits', () => {
    const keys = `parent: parent, container: null, env: !override {C: 1}, services: !override {}, cache: !override []`;
    const { job } = jobWith(keys, { app });

    expect(job.run[0].env).toEqual({ C: '1' });
    for (const absent of [job.run[0].container, job.services, job.network, job.caches])
      expect(absent).toBeUndefined();
  });

  test('"script" and "run" replace each other', () => {
    expect(jobWith('script: [one, two]').job.run).toMatchObject([{ path: '', script: 'one\ntwo' }]);
    expect(
      jobWith('parent: parent, run: own.sh', { app }).job.run.map(({ path, script }) => [path, script]),
    ).toEqual([['own.sh', undefined]]);
  });

  test('a job that uses none of the keys freezes to none of them', () => {
    const { job, planned } = jobWith('run: test.sh');

    expect(JSON.stringify([job, planned])).not.toMatch(
      /"(script|env|container|network|limits|caches|outputs|needs)"/,
    );
  });
});

describe('trust', () => {
  const config = `${SECRET}
- job: {name: upload, pre-run: pre.sh, script: upload, container: 'tools:1', env: {URL: real, TOKEN: {secret: pypi, key: token}}}`;
  const own = `parent: upload, env: {URL: mine, LD_PRELOAD: x}, container: 'mine:1', cache: {paths: [bin]}, matrix: {}`;

  test('a trusted step takes no variable, container or cache from an untrusted job, and the job says so', () => {
    const { job } = jobWith(own, { config });

    for (const step of [...job.preRun, ...job.run]) {
      expect(step.env).toEqual({ URL: 'real', TOKEN: { secret: 'pypi', key: 'token' } });
      expect(step.container).toEqual({ image: 'tools:1' });
    }
    expect(job.caches).toBeUndefined();
    expect(job.withheld).toEqual(['env', 'matrix', 'container', 'cache']);
  });

  test('a secret stays with the steps of the item that names it', () => {
    const { job } = jobWith(`${own}, script: env`, { config });

    expect(job.preRun[0].env.TOKEN).toEqual({ secret: 'pypi', key: 'token' });
    expect(job.run[0].env).toEqual({ URL: 'mine', LD_PRELOAD: 'x' });
    expect(job.run[0].secrets ?? []).toEqual([]);
  });

  test('an untrusted job with a secret in "env" runs only after review', () => {
    const keys = 'script: make, env: {TOKEN: {secret: pypi, key: token}}';

    expect(jobWith(keys, { app: SECRET, pipeline: 'post' }).errors).toEqual([]);
    expect(jobWith(keys, { app: SECRET }).errors).toEqual([expect.stringContaining('post-review')]);
    expect(jobWith(keys, { config: SECRET, pipeline: 'post' }).errors[0]).toContain('belongs to config');
  });

  test('a secret in an item without steps is pointed out', () => {
    const { warnings } = jobWith('env: {TOKEN: {secret: pypi, key: token}}', {
      app: SECRET,
      pipeline: 'post',
    });
    expect(warnings).toEqual([expect.stringContaining('Move TOKEN to the item that has the script.')]);
  });

  test('only a config project can loosen the network that one has set', () => {
    const options = { config: '- job: {name: closed, network: private}' };

    expect(jobWith('parent: closed, script: make, network: none', options).job.network.mode).toBe('none');
    expect(jobWith('parent: closed, script: make, network: host', options).errors).toEqual([
      expect.stringContaining('only a config project can loosen that'),
    ]);
  });

  test('the services of an untrusted job get a private network, which trusted steps do not enter', () => {
    expect(jobWith('script: make, services: {db: redis}').job.network).toEqual({
      mode: 'private',
      hasTrustedSteps: false,
      isImplied: true,
    });
  });

  test('a final "run" cannot be replaced by a script', () => {
    const options = { config: '- job: {name: fixed, run: x.sh, attribute-control: {run: {final: true}}}' };
    expect(jobWith('parent: fixed, script: mine', options).errors[0]).toContain('has made "script" final');
  });
});

test.for([
  ['scrpt: make', 'Did you mean "script"?'],
  ['script: make, run: x.sh', '"script" stands in place of "run"'],
  ["script: ' '", 'The script is empty.'],
  ['servces: {db: redis}', 'Did you mean "services"?'],
  ['services: {db: {image: redis, redy: x}}', 'Did you mean "ready"?'],
  ['services: {"D B": redis}', '"D B" cannot name a service'],
  ['container: {imag: redis}', 'Did you mean "image"?'],
  ['container: -v/:/host', 'is no name of an image'],
  ['container: {image: redis, volumes: [data:/data]}', 'Write a volume as /on/host:/in/container'],
  ['cache: [{paths: [x], keyfiles: [y]}]', 'Did you mean "key-files"?'],
  ['cache: [{paths: [~/../x]}]', 'is no path within the checkout'],
  ['outputs: [/etc/passwd]', 'is no path within the checkout'],
  ['outputs: [$HOME/x]', 'without ".." or variables'],
  ['network: privat', '"private"'],
  ['limits: {memory: 512}', 'such as 512M or 2G'],
  ['limits: {cpu: 2}', 'Did you mean "cpus"?'],
  ['env: {SLUICE_VARS: x}', 'Only Sluice sets variables such as SLUICE_VARS'],
  ['env: {"A;B": x}', '"A;B" cannot name a variable'],
  ['env: {VERSION: 1.10}', 'Put it in quotes.'],
  ['script: x, env: {T: {secret: pipy, key: token}}', 'The secret "pipy" is not defined.'],
  ['script: x, env: {T: {secret: pypi, key: tokn}}', 'has no field "tokn". Did you mean "token"?'],
])('%s is refused with its remedy', ([keys, message]) => {
  expect(jobWith(keys, { app: SECRET, pipeline: 'post' }).errors.join('\n')).toContain(message);
});

test.for([
  ['python', 'docker.io/library/python:latest'],
  ['team/tool:1', 'docker.io/team/tool:1'],
  ['localhost:5000/tool', 'localhost:5000/tool:latest'],
  [`example.org/a/b@sha256:${'0'.repeat(64)}`, `example.org/a/b@sha256:${'0'.repeat(64)}`],
  ['oci-archive:/etc/x', undefined],
  ['Python:3', undefined],
  ['python:3 --privileged', undefined],
])('the image %s is %s to an engine', ([written, full]) => {
  expect(fullImageName(written)).toBe(full);
});

test.for([
  ['python', 'python:3.12', true],
  ['python', 'python-evil:3.12', false],
  ['python', 'evil.example/library/python', false],
  ['python:3.*', 'python:3.12', true],
  ['python:3.12', 'python:3.12-evil', false],
  ['example.org/ci/*', 'example.org/ci/tools/go:1', true],
  ['example.org/ci/*', 'example.org/cinema/go:1', false],
  ['*.example.org/*', 'eu.example.org/go', true],
  ['*.example.org/*', 'evil.example/a.example.org/go', false],
])('allowed_images=%s and the image %s: %s', ([pattern, image, isAllowed]) => {
  expect(matchesImagePattern(fullImagePattern(pattern), fullImageName(image))).toBe(isAllowed);
});
