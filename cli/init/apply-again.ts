/** `--apply` on a site that exists. It brings the forge in line with the site, and stores a new token or address. */
import { chmod, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

import { readTenantFile } from '../../config/tenant/read.ts';
import { baseUrlOf, webhookPathOf } from '../../drivers/starter.ts';
import { UserError } from '../../model/faults/errors.ts';
import { loadSite, type LoadedSite } from '../../node/site.ts';
import { say } from '../terminal.ts';
import { applyToForge } from './apply.ts';
import { reachableRoot, TOKEN_VARIABLE, type ChosenForge } from './forge-options.ts';
import { SITE_FILE } from './site-files.ts';

export async function applyAgain(folder: string, forge: ChosenForge): Promise<void> {
  const path = join(folder, SITE_FILE);
  const site = await loadSite(path);
  const { name, settings } = await connectionFor(site, forge);
  const { api_token: storedToken, webhook_token: secret, poll_interval: interval } = settings;

  const newRoot = forge.root === site.web.root?.replace(/\/+$/, '') ? undefined : forge.root;
  const root = reachableRoot({ ...forge, root: forge.root ?? site.web.root }, site.web.port);
  const hasWebhooks = root !== undefined && secret && (forge.root !== undefined || !Number(interval));
  const webhook = hasWebhooks ? { url: root + webhookPathOf(name), secret, isNewSecret: false } : undefined;

  await applyToForge(forge, { token: forge.token ?? (storedToken || undefined), webhook }, async () => {
    const section = `connection ${name}`;
    const edits = [
      forge.token !== undefined &&
        forge.token !== storedToken && {
          section,
          key: 'api_token',
          value: forge.token,
          words: `the token in ${TOKEN_VARIABLE}`,
        },
      newRoot !== undefined && {
        section: 'web',
        key: 'root',
        value: newRoot,
        words: `the address ${newRoot}`,
      },
      webhook &&
        Number(interval) > 0 && {
          section,
          key: 'poll_interval',
          value: '0',
          words: 'webhooks in place of polling',
        },
    ].filter((edit) => typeof edit === 'object');

    if (edits.length === 0) return say(`The site in ${folder} is left as it is.`);
    await rewrite(path, edits.reduce(withSetting, await readFile(path, 'utf8')));
    say(
      `The site in ${folder} now has ${edits.map(({ words }) => words).join(' and ')}. Restart it if it runs.`,
    );
  });
}

async function connectionFor(site: LoadedSite, { name, server, project }: ChosenForge) {
  const { tenants } = await readTenantFile(site, site.drivers);
  const projects = tenants.flatMap(({ settings }) => settings?.projects ?? []);

  const connection = site.connections.find(
    (one) =>
      one.settings.baseurl?.replace(/\/+$/, '') === baseUrlOf(server) &&
      projects.some((other) => other.connection === one.name && other.project === project),
  );
  if (connection) return connection;
  throw new UserError(
    `The site of ${site.path} does not have ${project} on ${server.host}. Add it to the tenant file, under a ${name} connection ` +
      'with that baseurl, and give it jobs. Or name another folder.',
  );
}

function withSetting(
  text: string,
  { section, key, value }: { section: string; key: string; value: string },
): string {
  const sections = text.split(/^(?=\[)/m);
  const index = sections.findIndex((one) => one.replaceAll('"', '').startsWith(`[${section}]`));
  const old = sections[index];
  if (old === undefined) return `${text.trimEnd()}\n\n[${section}]\n${key}=${value}\n`;

  const line = new RegExp(`^${key}[ \\t]*[=:].*`, 'm');
  const edited = line.test(old)
    ? old.replace(line, () => `${key}=${value}`)
    : old.replace('\n', () => `\n${key}=${value}\n`);
  return sections.with(index, edited).join('');
}

/** The file holds a token, and is replaced whole or not at all. */
async function rewrite(path: string, text: string): Promise<void> {
  await writeFile(`${path}.new`, text, { mode: 0o600 });
  await chmod(`${path}.new`, 0o600);
  await rename(`${path}.new`, path);
}
