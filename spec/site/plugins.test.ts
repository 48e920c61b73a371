import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/scratch.ts';
import { MINIMAL, read, refusal } from './support.ts';

test.each([
  ['./absent.js', /^site.conf:3: The plugin .\/absent.js cannot be loaded: There is no file .*absent.js/],
  ['no-such-plugin', /^site.conf:3: .*neither a file in .* nor a package/],
])('a missing plugin %s is refused', async (name, message) => {
  expect(await refusal(`${MINIMAL}plugins=${name}\n`)).toMatch(message);
});

test.each([
  ['export default {};', /exports neither "drivers" nor "providers"/],
  ['throw new Error("It broke.");', /mine.mjs cannot be loaded: It broke/],
  ['export const drivers = { name: "mine" };', /drivers is wrong.*expected array/],
  ['export const drivers = [{ name: "a b" }];', /drivers\[0\].name is wrong/],
  ['export const drivers = [{ name: "mine", trigger: { schema: {} } }];', /trigger.schema is wrong.*zod/],
  ['export const drivers = [{ name: "timer" }];', /already a driver named "timer"/],
  [
    'export const providers = [{ name: "mine", readSettings() {} }];',
    /providers\[0\].createProvider is wrong/,
  ],
  [
    'export const providers = [{ name: "static", readSettings() {}, createProvider() {} }];',
    /already a provider/,
  ],
])('a plugin that says %s is refused', async (code, message) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'mine.mjs'), code);
  await expect(read(`${MINIMAL}plugins=mine.mjs\n`, {}, folder)).rejects.toThrow(message);
});
