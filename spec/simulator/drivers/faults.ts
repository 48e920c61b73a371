/** What goes wrong around a real driver. Each fault gives the function that ends it. */
import { mkdirSync, renameSync, rmSync } from 'node:fs';
import type { DriverWorld } from './world.ts';

type Fault = (world: DriverWorld) => () => unknown;

const fullDisk =
  (when: 'before' | 'after'): Fault =>
  (world) => {
    world.fullDisk = when;
    return () => (world.fullDisk = undefined);
  };

const EVERYWHERE: Record<string, Fault> = {
  'a full disk': fullDisk('before'),
  'a full disk that loses answers': fullDisk('after'),
  'a full store'({ broker }) {
    broker.isFull = true;
    return () => (broker.isFull = false);
  },
};

const emptied =
  (pathOf: (forge) => string): Fault =>
  ({ forge }) => {
    const path = pathOf(forge);
    renameSync(path, `${path}.away`);
    mkdirSync(path);
    return () => {
      rmSync(path, { recursive: true });
      renameSync(`${path}.away`, path);
    };
  };

const LOCAL: Record<string, Fault> = {
  'an empty mount point': emptied((forge) => forge.settings.root),
  'an empty repository folder': emptied((forge) => forge.repo().path),
};

const answering =
  (apiStatus: number | undefined, gitStatus: number | undefined): Fault =>
  ({ forge }) => {
    const { intercept } = forge;
    if (apiStatus) forge.intercept = () => ({ status: apiStatus, body: { message: 'No.' } });
    forge.interceptGit = () => gitStatus;
    return () => Object.assign(forge, { intercept, interceptGit: undefined });
  };

const REMOTE: Record<string, Fault> = {
  'a forge that answers 500': answering(500, 500),
  'a refused credential': answering(401, 401),
  'a credential that git refuses': answering(undefined, 401),
  'an API that forbids everything': answering(403, undefined),
  'tags that are not listed'({ forge }) {
    forge.hideRefs('refs/tags');
    return () => forge.hideRefs(undefined);
  },
  'an empty list of refs'({ forge }) {
    forge.hideRefs('refs');
    return () => forge.hideRefs(undefined);
  },
};

export function faultsFor(driver: string): Record<string, Fault> {
  return { ...EVERYWHERE, ...(driver === 'local' ? LOCAL : REMOTE) };
}

/** Nobody can push to a repository that is gone. */
export function stopsPeople(fault: string): boolean {
  return fault in LOCAL;
}

/** Makes the forge answer 500, for ever, to whatever names this change. */
export function poison(forge, { number }): void {
  const isNamed = new RegExp(
    `(pulls|issues|merge_requests|changes)/([^/]*~)?${number}(/|$)|change:${number}\\b`,
  );
  forge.intercept = ({ url }) =>
    isNamed.test(decodeURIComponent(url.pathname)) || isNamed.test(url.searchParams.get('q') ?? '')
      ? { status: 500, body: { message: 'It broke.' } }
      : undefined;
}
