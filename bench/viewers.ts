/** What viewers of a long queue cost the gate, and how the page fares with it. */
import { once } from 'node:events';
import { get } from 'node:http';
import { chromium } from 'playwright-core';
import { median, type Figure } from './figure.ts';
import { drainGate, NOOP_SITE, withSite } from './rig.ts';

const ITEMS = 1000;
const VIEWERS = 200;
const ROUNDS = 5;

/** Runs with and without viewers take turns, and each is compared with its neighbour, since a machine's speed drifts. */
export async function benchViewers(): Promise<Figure[]> {
  const pairs: { alone: number; watched: number }[] = [];
  for (let round = 0; round < ROUNDS; round++)
    pairs.push({ alone: await throughputWith(0), watched: await throughputWith(VIEWERS) });
  const losses = pairs.map(({ alone, watched }) => 100 * (1 - watched / alone));

  return [
    {
      name: `Gate of ${ITEMS} noop changes, with no viewer`,
      value: median(pairs.map(({ alone }) => alone)),
      unit: 'changes/s',
    },
    { name: `Lost to ${VIEWERS} viewers, median`, value: median(losses), unit: '%' },
    { name: 'Least', value: Math.min(...losses), unit: '%' },
    { name: 'Most', value: Math.max(...losses), unit: '%' },
  ];
}

function throughputWith(count: number): Promise<number> {
  return withSite(NOOP_SITE, async (site) => {
    const url = `${await site.node!.ready}/api/tenant/main/status/events`;
    const viewers = await Promise.all(
      Array.from({ length: count }, async () => (await once(get(url), 'response'))[0]),
    );
    for (const viewer of viewers) viewer.on('error', () => undefined).resume();

    const { wallMs } = await drainGate(site, ITEMS);
    if (viewers.some(({ socket }) => socket.destroyed || socket.bytesRead < 100 * ITEMS))
      throw new Error('A viewer was left out.');
    return (1000 * ITEMS) / wallMs;
  });
}

const RECORD_FRAMES = `
  window.frames_ = [];
  window.most_ = 0;
  let before = performance.now();
  requestAnimationFrame(function frame(now) {
    frames_.push(now - before);
    before = now;
    most_ = Math.max(most_, Number(document.querySelector('.count').textContent));
    requestAnimationFrame(frame);
  });`;

/** It needs Debian's Chromium. */
export function benchPage(): Promise<Figure[]> {
  return withSite(NOOP_SITE, async (site) => {
    const browser = await chromium.launch({ executablePath: '/usr/bin/chromium' });

    try {
      const page = await browser.newPage();
      await page.goto(await site.node!.ready);
      await page.getByText('Nothing is queued.').waitFor();
      await page.evaluate(RECORD_FRAMES);
      await drainGate(site, ITEMS);

      const [frames, most] = (await page.evaluate('[frames_.sort((a, b) => a - b), most_]')) as [
        number[],
        number,
      ];
      if (most < 0.9 * ITEMS) throw new Error(`The page showed no more than ${most} items.`);
      return [
        { name: `Time between frames while ${ITEMS} items merge, median`, value: median(frames), unit: 'ms' },
        { name: '99th percentile', value: frames[Math.floor(0.99 * frames.length)]!, unit: 'ms' },
        { name: 'Longest', value: frames.at(-1)!, unit: 'ms' },
      ];
    } finally {
      await browser.close();
    }
  });
}
