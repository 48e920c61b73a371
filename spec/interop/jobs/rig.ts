import { createPublicKey } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { encryptText } from '../../../keys/oaep.ts';
import { openWrapper } from '../../../workers/executor/sandbox/wrapper.ts';
import { SETTINGS } from '../../executor/defaults.ts';
import { createRig, jobProject, script } from '../../executor/rig.ts';
import { TestRepository } from '../../support/git.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { peer } from '../peers.ts';
import { makeKey, startSshNode } from './sshd.ts';

export const trusted = (path: string, more = {}) =>
  script(path, { project: jobProject('config'), trusted: true, ...more });

export const play = (tasks: unknown[], more = {}) =>
  JSON.stringify([{ hosts: 'localhost', gather_facts: false, tasks, ...more }]);

/** A real executor in real bubblewrap, with the projects `org/app` and `config`. */
export function sandboxRig(settings = {}, options = {}) {
  const folder = scratchFolder();
  const privateKeyFile = makeKey(join(folder, 'id'));
  const wrapper = openWrapper('bubblewrap', [privateKeyFile]);
  const all = { ...SETTINGS, privateKeyFile, ansibleRoot: peer('ansible'), ...settings };
  const rig = createRig({ wrapper, settings: all, ...options }, folder);

  /** A job's `secrets`, with one secret `name` of the config project whose `token` is encrypted. */
  async function secret(name: string, token: string) {
    const project = { connection: 'local', project: 'config' };
    const key = createPublicKey(await rig.keystore.publicKey({ kind: 'secrets', project }));
    const data = { user: 'public-name', token: { '!encrypted/pkcs1-oaep': encryptText(key, token) } };
    return [{ name, project, kind: 'data', content: await rig.blobs.put(JSON.stringify(data)) }];
  }

  async function nodes(...names: string[]) {
    const servers = await Promise.all(names.map(() => startSshNode(privateKeyFile)));
    const granted = servers.map(({ access }, n) => {
      return {
        name: names[n],
        aliases: [],
        label: 'small',
        id: `id${n}`,
        provider: 'lab',
        access,
        details: {},
      };
    });
    return { servers, nodeset: { nodes: granted, groups: [] } };
  }

  return { ...rig, config: new TestRepository(rig.root, 'config'), secret, nodes };
}

/** The processes of this machine, in any namespace, that have this text in their command line. */
export function processesWith(text: string): string[] {
  return readdirSync('/proc').filter((id) => {
    try {
      return (
        /^\d+$/.test(id) && readFileSync(`/proc/${id}/cmdline`, 'utf8').replaceAll('\0', ' ').includes(text)
      );
    } catch {
      return false;
    }
  });
}
