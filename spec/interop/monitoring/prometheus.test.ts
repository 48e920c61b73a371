/** Debian's Prometheus, at a running site and at what `deploy/` has for it. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

import { METRICS } from '../../../monitoring/metrics/index.ts';
import { makeSite } from '../../e2e/rig.ts';
import { gateWithReset, probePort, probeUrl, watchedSite } from '../../monitoring/rig.ts';
import { until } from '../../support/wait.ts';
import { freePort } from '../peers.ts';

const DEPLOY = fileURLToPath(new URL('../../../deploy', import.meta.url));
const RULES = join(DEPLOY, 'prometheus/rules.yaml');

const dashboards = readdirSync(join(DEPLOY, 'grafana')).map((name) =>
  JSON.parse(readFileSync(join(DEPLOY, 'grafana', name), 'utf8')),
);

/** As Grafana would fill in the variables. */
const filled = (query: string) =>
  query.replace(/\$__(rate_interval|range)/g, '5m').replace(/\$(tenant|pipeline)/g, '.*');

async function prometheusAt(target: string, folder: string) {
  const file = join(folder, 'prometheus.yaml');
  const scrape_configs = [{ job_name: 'sluice', static_configs: [{ targets: [new URL(target).host] }] }];
  writeFileSync(
    file,
    JSON.stringify({ global: { scrape_interval: '500ms' }, rule_files: [RULES], scrape_configs }),
  );

  const address = `127.0.0.1:${await freePort()}`;
  const args = [
    `--config.file=${file}`,
    `--storage.tsdb.path=${folder}/tsdb`,
    `--web.listen-address=${address}`,
  ];
  const server = spawn('prometheus', args, { stdio: 'ignore' });
  await once(server, 'spawn');
  onTestFinished(async () => void (server.kill('SIGKILL') && (await once(server, 'close'))));

  await until(() =>
    fetch(`http://${address}/-/ready`).then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  return async (query: string) => {
    const answer = await (
      await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)
    ).json();
    expect(answer.error, query).toBeUndefined();
    return answer.data.result.map(({ value }) => Number(value[1])).filter(Number.isFinite);
  };
}

test('every query of every dashboard has data from a running site, and promtool finds no fault in its metrics', async () => {
  const site = makeSite(watchedSite);
  site.edit('[scheduler]', ['[scheduler]', ...probePort].join('\n'));
  const url = await probeUrl(await site.start(), 'scheduler');
  const ask = await prometheusAt(url, site.folder);
  await until(async () => (await ask('up == 1')).length > 0);

  await gateWithReset(site, () => until(async () => (await ask('sluice_pipeline_changes == 2')).length > 0));

  const queries = dashboards.flatMap(({ panels, templating }) => [
    ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    ...templating.list
      .filter(({ type }) => type === 'query')
      .map(({ query }) => query.replace(/^label_values\((.*), (\w+)\)$/, 'count by ($2) ($1)')),
  ]);
  expect(queries.length).toBeGreaterThan(50);

  // What is so only while builds run is looked for in the past.
  const isEmpty = async (query) =>
    (await ask(`count_over_time(((${filled(query)}) >= 0)[2m:500ms])`)).length === 0;
  const empty = async () =>
    (await Promise.all(queries.map(async (query) => ((await isEmpty(query)) ? [query] : [])))).flat();
  await expect.poll(empty, { timeout: 30_000, interval: 500 }).toEqual([]);

  // The very first reset and merge must show, though no earlier scrape had their series.
  const answerOf = async (title: string) => {
    const panel = dashboards.flatMap(({ panels }) => panels).find((each) => each.title === title);
    return (await ask(filled(panel.targets[0].expr)))[0];
  };
  for (const title of ['Merged', 'Jobs that reset the gate'])
    expect(await answerOf(title), title).toBeGreaterThan(0);

  const input = await (await fetch(`${url}/metrics`)).text();
  expect(() => execFileSync('promtool', ['check', 'metrics'], { input })).not.toThrow();
});

test('the rules pass their tests, and name only metrics that there are', () => {
  expect(
    String(
      execFileSync('promtool', ['test', 'rules', 'rules.test.yaml'], { cwd: join(DEPLOY, 'prometheus') }),
    ),
  ).toContain('SUCCESS');
  expect(METRICS.map(({ name }) => name)).toEqual(
    expect.arrayContaining(readFileSync(RULES, 'utf8').match(/sluice_\w+/g)!),
  );
});
