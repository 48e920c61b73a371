/** Debian's Chromium. A page fails its test if it throws, breaks its content policy, or asks for anything off this machine. */
import { createRequire } from 'node:module';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const DESKTOP = { width: 1400, height: 900 };
export const PHONE = { width: 375, height: 740 };

export function launchChromium(): Promise<Browser> {
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
  return chromium.launch({ executablePath: '/usr/bin/chromium', args });
}

/** Call it at the top of a test file. The function that it gives opens a page for the running test. */
export function useBrowser(): (url: string) => Promise<Page> {
  let browser: Browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  return async (url) => {
    const context = await browser.newContext({ viewport: DESKTOP });
    const page = await context.newPage();
    const faults: string[] = [];

    page.setDefaultTimeout(60_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push(`A script opened a dialog: ${dialog.message()}`));
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      'request',
      (request) => !request.url().includes('//127.0.0.1:') && faults.push(`It asked for ${request.url()}`),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });

    await page.goto(url);
    return page;
  };
}

export async function signIn(page: Page, token: string): Promise<void> {
  await page
    .getByRole('button', { name: /^Sign in/ })
    .last()
    .click();
  await page.getByLabel('Token').fill(token);
  await page.getByRole('button', { name: 'Use this token' }).click();
  await page.getByRole('button', { name: /^Sign out/ }).waitFor();
}

/**
 * Checks the page with axe in light on a desktop and in dark on a phone, and that neither scrolls sideways.
 * With `SLUICE_SCREENSHOTS` naming a folder, it leaves a picture of each there.
 */
export async function inspect(page: Page, name: string): Promise<void> {
  await page.locator('.loading').first().waitFor({ state: 'detached' });
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(AXE);

  for (const [colorScheme, viewport] of [
    ['dark', PHONE],
    ['light', DESKTOP],
  ] as const) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });

    const folder = process.env.SLUICE_SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`) });

    const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"], preload: false })');
    expect
      .soft(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`),
        `${name} in ${colorScheme}`,
      )
      .toEqual([]);
    expect
      .soft(await page.evaluate('document.documentElement.scrollWidth'), `${name} in ${colorScheme}`)
      .toBeLessThanOrEqual(viewport.width);
  }
}
