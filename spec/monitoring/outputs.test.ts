import fc from 'fast-check';
import { expect, test } from 'vitest';

import { formatLogLine } from '../../monitoring/log-text.ts';
import { MAX_SERIES, Prometheus } from '../../monitoring/prometheus.ts';
import { Statsd } from '../../monitoring/statsd.ts';
import { MINIMAL, read, refusal } from '../site/support.ts';
import { samplesOf } from './listeners.ts';

const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...'.:|@#/\n\r"\\,= {}\ud800'), fc.string({ unit: 'binary' })),
  size: 'medium',
});
const inGate = { tenant: 'main', pipeline: 'gate' };

function statsdInto(lines: string[]) {
  return new Statsd({ send: (type, name, value) => void lines.push(`${name} ${type} ${value}`) }, 'current');
}

test('whatever a project, branch or job is called, it is one part of a statsd name', () => {
  const property = fc.property(anyText, anyText, anyText, (project, branch, job) => {
    const lines = [];
    statsdInto(lines).count({
      type: 'build-ended',
      ...inGate,
      hostname: 'h',
      project,
      branch,
      job,
      result: 'ERROR',
    });

    const part = '[^.:|@#\\s]{0,150}';
    expect(lines[0]).toMatch(
      new RegExp(`^zuul.tenant.main.pipeline.gate.project.h.${part}.${part}.job.${part}.ERROR counter 1$`),
    );
    expect(lines[0]).toMatch(/^[ -~]+$/);
  });
  fc.assert(property, { seed: 1 });
});

test('a gauge is sent when it changes, falls to zero when its subject goes, and is left to the next owner', () => {
  const lines = [];
  const statsd = statsdInto(lines);
  const holders = (count) => [{ type: 'semaphore-level', tenant: 'main', semaphore: 'a', holders: count }];
  const sent = (levels, isWhole = false) => {
    statsd.sendGauges(new Map(Object.entries(levels)), isWhole);
    return lines.splice(0).map((line) => line.replace('zuul.tenant.main.semaphore.a.holders gauge ', ''));
  };

  expect(sent({ cell: holders(1) })).toEqual(['1']);
  expect(sent({ cell: holders(1) })).toEqual([]);
  expect(sent({ cell: holders(1) }, true)).toEqual(['1']);
  expect(sent({ cell: [] })).toEqual(['0']);
  expect(sent({ cell: holders(2) })).toEqual(['2']);
  expect(sent({})).toEqual([]);
});

test('any names make whole lines for Prometheus, and no more series than the limit', async () => {
  const prometheus = new Prometheus();
  const jobs = fc.sample(anyText, { seed: 1, numRuns: 2 * MAX_SERIES }).map((job, n) => n + job);
  for (const job of jobs)
    prometheus.count({ type: 'queue-reset', ...inGate, cause: 'failure', job, items: 1 });

  const text = await prometheus.render([]);
  const series = Object.entries(samplesOf(text)).filter(([name]) => name.startsWith('sluice_resets_total'));
  expect(series).toHaveLength(MAX_SERIES + 1);
  expect(series.at(-1)).toEqual([
    'sluice_resets_total{tenant="main",pipeline="other",cause="other",job_name="other"}',
    MAX_SERIES,
  ]);
  for (const [name] of series) expect(name).toMatch(/^\w+\{(\w+="[^"\\\n]*",?){4}\}$/);
  expect(text.isWellFormed()).toBe(true);
});

test('a gauge that a node no longer has is gone from its scrape', async () => {
  const prometheus = new Prometheus();
  const level = { type: 'merger-level', online: 2, running: 0, queued: 0 };

  expect(samplesOf(await prometheus.render([level])).sluice_mergers).toBe(2);
  expect(samplesOf(await prometheus.render([]))).not.toHaveProperty('sluice_mergers');
});

test('a line of the log for people is one line, with no control character', () => {
  const entry = {
    time: '2026-01-01T00:00:00Z',
    level: 'warn',
    msg: 'a\n\x1b[2Jb',
    change: 'x y\n',
    event: 'e1',
  };
  expect(formatLogLine(JSON.stringify(entry), false)).toMatch(
    /^[\d:]{8} warn {2}a[^\p{Cc}]*b change="x y\\n" event=e1\n$/u,
  );
});

test('the site file goes before the environment, which fills in what it leaves out', async () => {
  const environment = { STATSD_HOST: 'a.example', STATSD_PORT: '9125' };
  const statsdOf = async (text: string, given = {}) => (await read(MINIMAL + text, given)).monitoring.statsd;

  expect(await statsdOf('')).toBeUndefined();
  expect(await statsdOf('[statsd]\nserver=b\nprefix=ci.')).toMatchObject({
    host: 'b',
    port: 8125,
    prefix: 'ci',
  });
  expect(await statsdOf('', environment)).toMatchObject({ host: 'a.example', port: 9125 });
  expect(await statsdOf('[statsd]\nserver=b\nport=1', environment)).toMatchObject({ host: 'b', port: 1 });
});

test.each([
  ['[statsd]\nserver=a\nprefix=a:b', {}, /prefix.*letters, digits/],
  ['[statsd]\nserver=a', { STATSD_PORT: 'x' }, /STATSD_PORT cannot be "x"/],
  ['[tracing]\nenabled=true\nprotocol=zipkin', {}, /protocol.*grpc/],
  ['[tracing]\nprotocol=http/protobuf\nendpoint=a:4318', {}, /http:\/\/collector:4318/],
  ['[tracing]\ntls_cert=a.pem', {}, /tls_key/],
  ['[merger]\nprometheus_port=70000', {}, /prometheus_port/],
])('%j is refused', async (text, environment, reason) => {
  expect(await refusal(MINIMAL + text, environment)).toMatch(reason);
});
