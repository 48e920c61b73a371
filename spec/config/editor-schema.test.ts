import { expect, test } from 'vitest';
import { z } from 'zod';

import { projectFileSchema, tenantFileSchema } from '../../config/editor-schema.ts';
import { readConfigFile } from '../../config/items/file.ts';
import { readYaml } from '../../config/yaml/document.ts';
import { toJson } from '../../config/yaml/json.ts';
import { SITE } from './harness.ts';

/** Goes through text, as an editor does. */
function validatorOf(schema: object) {
  const validator = z.fromJSONSchema(JSON.parse(JSON.stringify(schema)));
  return (text: string) => validator.safeParse(JSON.parse(toJson(readYaml(Buffer.from(text)).value))).success;
}

const forAnySite = validatorOf(projectFileSchema(SITE.dialects));
const forThisSite = validatorOf(projectFileSchema(SITE.dialects, SITE.connections));

test.each([
  ['', true],
  [
    '- job: {name: a, parent: ~, run: [r, {name: s}], files: {regex: a}, vars: {a: [1]}, ansible-version: 9}',
    true,
  ],
  ['- project: {templates: [t], check: {jobs: [a, b: {voting: false}]}}', true],
  [
    '- pipeline: {name: p, manager: serial, trigger: {timer: {time: 0 0 * * *}, review: [{event: ref-updated}]}, start: {local: }}',
    true,
  ],
  [
    '- nodeset: {name: n, nodes: {name: a, label: l}}\n- secret: {name: s, data: {a: b}}\n- queue: {name: q}',
    true,
  ],
  ['- job: {run: r}', false],
  ['- job: {name: a, timout: 1}', false],
  ['- job: {name: a, vars: [1]}', false],
  ['- project: {check: {jobs: [a: {votng: false}]}}', false],
  ['- pipeline: {name: p, manager: serial, trigger: {local: {evnt: ref-updated}}}', false],
  ['- jbo: {name: a}', false],
])('the schema and the loader agree on %j', (text, isValid) => {
  const loads = readConfigFile(Buffer.from(text), SITE).findings.length === 0;
  expect([loads, forAnySite(text), forThisSite(text)]).toEqual([isValid, isValid, isValid]);
});

test("with a site's connections it knows their names", () => {
  const text = '- pipeline: {name: p, manager: serial, trigger: {other: {event: ref-updated}}}';
  expect([forAnySite(text), forThisSite(text)]).toEqual([true, false]);
});

test('the tenant file has a schema too', () => {
  const accepts = validatorOf(tenantFileSchema());
  const tenant = (projects: string) =>
    `- tenant: {name: t, source: {local: {untrusted-projects: ${projects}}}}`;

  expect(accepts(tenant('[a, b: {include: job}, {exclude: [secret], projects: [c]}]'))).toBe(true);
  expect(accepts(tenant('[b: {includ: job}]'))).toBe(false);
});
