// A reporter that appends each report to a file, as one line of JSON. See the README beside it.
import { access, appendFile, constants } from 'node:fs/promises';
import { dirname } from 'node:path';
import { sinkOf, Unavailable, UserError, z } from 'sluice-ci';

/** @type {import('sluice-ci').Driver} */
export const logfile = {
  name: 'logfile',

  // The [connection] section must have "path", which starts at the site file's folder.
  connection: { required: { path: 'reports.jsonl' }, paths: ['path'] },

  // A pipeline may write this under the connection's name.
  reporter: { schema: z.strictObject({ tag: z.string().optional() }) },

  createSink({ connection, log }) {
    const path = String(connection.settings.path);

    return sinkOf(log, {
      async send({ facts, options, text }) {
        const entry = { pipeline: facts.pipeline, action: facts.action, tag: options.tag, text };

        // After Unavailable, Sluice keeps the report and sends it again later.
        await appendFile(path, `${JSON.stringify(entry)}\n`).catch((error) => {
          throw new Unavailable(`${path} cannot be written (${error.code}).`);
        });
      },

      // "sluice doctor" calls this.
      async probe() {
        await access(dirname(path), constants.W_OK).catch(() => {
          throw new UserError(`The folder of ${path} cannot be written to. Make it, or correct "path".`);
        });
      },
    });
  },
};

export const drivers = [logfile];
