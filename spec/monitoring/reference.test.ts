/** `npm test -- spec/monitoring/reference -u` writes the page again. */
import { format, resolveConfig } from 'prettier';
import { expect, test } from 'vitest';

import type { Metric } from '../../monitoring/metric.ts';
import { GROUPS, METRICS } from '../../monitoring/metrics/index.ts';
import { labelsOf } from '../../monitoring/prometheus.ts';

const HEAD = `# Metrics

This page lists every metric, with its name in Prometheus and in statsd. For example, this Prometheus query gives the
rate of events from each forge:

\`\`\`text
sum by (connection) (rate(sluice_events_total[5m]))
\`\`\`

[Monitoring](../operate/monitoring.md) says how to turn the outputs on, how names are escaped, and which of Zuul's
metrics are not sent. The list below is generated from [the metrics' declarations](../../monitoring/metrics).

A timer is sent to statsd in milliseconds, and is a histogram of seconds in Prometheus. The names under "statsd, v2" are
for [Zuul v2 sites](../start/zuul-v2.md). In statsd names, \`PIPELINE\` stands for
\`zuul.tenant.{tenant}.pipeline.{pipeline}\`, and \`BRANCH\` stands for \`PIPELINE.project.{hostname}.{project}.{branch}\`.
`;

function shortened(pattern: string): string {
  return pattern
    .replace('zuul.tenant.{tenant}.pipeline.{pipeline}', 'PIPELINE')
    .replace('PIPELINE.project.{hostname}.{project}.{branch}', 'BRANCH');
}

function entryOf(metric: Metric): string {
  const labels = labelsOf(metric).join(', ');
  const outputs = {
    Prometheus: metric.name && [metric.name + (labels && `{${labels}}`)],
    statsd: metric.statsd?.map(shortened),
    'statsd, v2': metric.v2,
  };
  const lines = Object.entries(outputs).flatMap(([output, names]) =>
    names ? `  - ${output}: ${names.map((name) => `\`${name}\``).join(', ')}\n` : [],
  );
  return `- ${metric.help} _(${metric.type})_\n${lines.join('')}`;
}

test('the reference page has every metric as it is declared', async () => {
  const groups = Object.entries(GROUPS).map(
    ([name, metrics]) => `\n## ${name}\n\n${metrics.map(entryOf).join('')}`,
  );
  const page = await format(HEAD + groups.join(''), {
    ...(await resolveConfig('docs/reference/metrics.md')),
    parser: 'markdown',
  });
  await expect(page).toMatchFileSnapshot('../../docs/reference/metrics.md');
});

test('a tenant is the first label, which is how the web port finds what is private', () => {
  expect(METRICS.filter((metric) => labelsOf(metric).indexOf('tenant') > 0)).toEqual([]);
});
