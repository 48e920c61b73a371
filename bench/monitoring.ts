/** What monitoring costs the gate. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Collector } from '../spec/monitoring/listeners.ts';
import { median, type Figure } from './figure.ts';
import { drainGate, NOOP_SITE, withSite } from './rig.ts';

const ITEMS = 500;
const ROUNDS = 9;
const SCRAPE_INTERVAL_MS = 5000;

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

/** The receivers only count what comes, since a site has them on other machines. */
async function watched(): Promise<Reading> {
  let [packets, batches] = [0, 0];
  const statsd = createSocket('udp4').on('message', () => packets++);
  await once(statsd.bind(0, '127.0.0.1'), 'listening');
  const collector = await new Collector().overHttp((request, response) => {
    request.resume().on('end', () => (batches++, response.end()));
  });

  const settings = ['[statsd]', 'server=127.0.0.1', `port=${statsd.address().port}`, ...collector.settings];
  const plan = () => ({ ...NOOP_SITE(), settings });

  const reading = await withSite(plan, async (site) => {
    const drained = drainGate(site, ITEMS);
    while (!(await Promise.race([drained, delay(SCRAPE_INTERVAL_MS)])))
      await (await site.request('/metrics')).text();
    return drained;
  });

  for (const listener of [statsd, collector]) listener.close();
  if (packets < ITEMS || batches === 0) throw new Error('Monitoring was not on.');
  return reading;
}
