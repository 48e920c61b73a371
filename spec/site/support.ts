import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { loadSite } from '../../node/site.ts';
import { UserError } from '../../model/faults/errors.ts';
import { scratchFolder } from '../support/scratch.ts';

/** Two lines, so what is added to it starts on line 3. */
export const MINIMAL = '[scheduler]\ntenant_config=main.yaml\n';

export async function read(content: string | Buffer, environment = {}, folder = scratchFolder()) {
  const path = join(folder, 'site.conf');
  writeFileSync(path, content);

  const site = await loadSite(path, { environment });
  return { ...site, folder, notices: site.notices.map((notice) => notice.replace(`${folder}/`, '')) };
}

/** The message with which the file is refused. */
export async function refusal(content: string | Buffer, environment = {}): Promise<string> {
  const folder = scratchFolder();
  const error = await read(content, environment, folder).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(UserError);
  return error.message.replace(`${folder}/`, '');
}
