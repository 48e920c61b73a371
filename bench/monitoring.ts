/** What monitoring costs the gate. */
import { setTimeout as delay } from 'node:timers/promises';
import { Collector, StatsdServer } from '../spec/monitoring/listeners.ts';
import { median, type Figure } from './figure.ts';
import { drainGate, NOOP_SITE, withSite } from './rig.ts';

const ITEMS = 500;
const ROUNDS = 9;
const SCRAPE_INTERVAL_MS = 1000;

type Reading = Awaited<ReturnType<typeof drainGate>>;

/** A machine's speed drifts, so each run is compared with its neighbour, and each kind goes first in turn. */
export async function benchMonitoring(): Promise<Figure[]> {
  const pairs: Reading[][] = [];
  for (let round = 0; round < ROUNDS; round++)
    pairs.push(round % 2 ? [await watched(), await alone()].reverse() : [await alone(), await watched()]);
  const lossesIn = (what: keyof Reading) =>
    pairs.map(([without, watched]) => 100 * (1 - without![what] / watched![what]));

  return [
    {
      name: 'Throughput lost to statsd, scrapes and spans, median',
      value: median(lossesIn('wallMs')),
      unit: '%',
    },
    { name: 'Least', value: Math.min(...lossesIn('wallMs')), unit: '%' },
    { name: 'Most', value: Math.max(...lossesIn('wallMs')), unit: '%' },
    { name: 'Their share of the processor time, median', value: median(lossesIn('cpuMs')), unit: '%' },
  ];
}

const alone = () => withSite(NOOP_SITE, (site) => drainGate(site, ITEMS));

async function watched(): Promise<Reading> {
  const [statsd, collector] = [await new StatsdServer().listen(), await new Collector().overHttp()];
  const plan = () => ({ ...NOOP_SITE(), settings: [...statsd.settings, ...collector.settings] });

  const reading = await withSite(plan, async (site) => {
    const drained = drainGate(site, ITEMS);
    while (!(await Promise.race([drained, delay(SCRAPE_INTERVAL_MS)])))
      await (await site.request('/metrics')).text();
    return drained;
  });

  for (const listener of [statsd, collector]) listener.close();
  if (statsd.lines.length < ITEMS || collector.spans.length < ITEMS)
    throw new Error('Monitoring was not on.');
  return reading;
}
