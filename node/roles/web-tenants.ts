/** Gives the web the tenants' configuration: their access rules, their projects and their layouts. */
import { setTimeout as delay } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

import type { TenantView } from '../../actors/tenant/actor.ts';
import { isError } from '../../config/problem.ts';
import type { TenantFile } from '../../config/tenant/parse.ts';
import { ProjectIndex } from '../../config/tenant/project-index.ts';
import { readTenantFile } from '../../config/tenant/read.ts';
import type { TenantSettings } from '../../config/tenant/settings.ts';
import { UserError } from '../../model/faults/errors.ts';
import { OPEN_ACCESS, type Access } from '../../model/site/access.ts';
import type { CatalogAnswer, CatalogQuestion } from '../../model/site/catalog.ts';
import { RequestCache } from '../../web/request-cache.ts';
import type { Tenants } from '../../web/site.ts';
import type { Freezer } from '../../workers/freezer/index.ts';
import { startFreezer } from '../freezer.ts';
import type { NodeParts } from '../parts.ts';
import { askTenant } from '../status/views.ts';

const TENANT_FILE_AGE_MS = 5000;

/** If a tenant takes longer to answer, its previous answer is used. */
const ANSWER_WITHIN_MS = 250;

/** The thread that holds layouts for the web gives its memory back after this long. */
const IDLE_MS = 5 * 60_000;
const MAX_WAITING_QUESTIONS = 100;

type Loaded = Pick<TenantView, 'layout' | 'access'>;

export class WebTenants implements Tenants {
  readonly #parts: NodeParts;
  readonly #asked = new RequestCache((tenant) => this.#ask(tenant));
  readonly #loaded = new Map<string, Loaded>();
  readonly #file = new RequestCache(this.#readFile.bind(this), () => TENANT_FILE_AGE_MS);
  readonly #indexes = new WeakMap<TenantSettings, ProjectIndex>();
  readonly #answers = new LRUCache<string, Promise<CatalogAnswer>>({ max: 50, ttl: 60_000 });
  #lastGoodFile: TenantFile | undefined;
  /** The web has a freezer apart from the scheduler's, so that no viewer holds up a gate. */
  #freezer: Freezer | undefined;
  #waiting = 0;
  readonly #idle = setTimeout(() => void this.close(), IDLE_MS).unref();

  constructor(parts: NodeParts) {
    this.#parts = parts;
  }

  /** A tenant's rules change when it is reconfigured. The file is read only for a tenant that has not been loaded. */
  async accessTo(tenant?: string): Promise<Access> {
    if (tenant !== undefined)
      return (await this.#load(tenant))?.access ?? (await this.#settingsInFile(tenant)).access;

    const file = await this.#file.get();
    if (!file) throw unreadable();
    return file.rootAccess ?? OPEN_ACCESS;
  }

  async projectsOf(tenant: string): Promise<ProjectIndex> {
    const { layout } = (await this.#load(tenant)) ?? {};
    const settings =
      layout === undefined
        ? await this.#settingsInFile(tenant)
        : await this.#activeFreezer().settingsOf(layout);

    const index = this.#indexes.get(settings) ?? new ProjectIndex(settings.projects);
    this.#indexes.set(settings, index);
    return index;
  }

  async answer(tenant: string, question: CatalogQuestion): Promise<CatalogAnswer> {
    const { layout } = (await this.#load(tenant)) ?? {};
    if (layout === undefined)
      throw new UserError('The tenant has not read its configuration yet. Try again shortly.');

    const key = JSON.stringify([tenant, layout, question]);
    const known = this.#answers.get(key);
    if (known) return known;
    if (this.#waiting >= MAX_WAITING_QUESTIONS)
      throw new UserError('Too many are asking about configuration. Try again shortly.');

    const answer = this.#activeFreezer().answer(tenant, layout, question);
    this.#waiting++;
    this.#answers.set(key, answer);
    void answer.catch(() => this.#answers.delete(key)).finally(() => this.#waiting--);
    return answer;
  }

  async close(): Promise<void> {
    const freezer = this.#freezer;
    this.#freezer = undefined;
    await freezer?.close();
  }

  #activeFreezer(): Freezer {
    const { site, sources, store } = this.#parts;
    this.#idle.refresh();
    return (this.#freezer ??= startFreezer({ site, sources, blobs: store.blobs }));
  }

  #load(tenant: string): Promise<Loaded | undefined> {
    const [asked, known] = [this.#asked.get(tenant), this.#loaded.get(tenant)];
    return known ? Promise.race([asked, delay(ANSWER_WITHIN_MS, known, { ref: false })]) : asked;
  }

  async #ask(tenant: string): Promise<Loaded | undefined> {
    const view = await askTenant(this.#parts.transport.views, tenant).catch(() => undefined);
    if (view) this.#loaded.set(tenant, { layout: view.layout, access: view.access });
    return this.#loaded.get(tenant);
  }

  async #settingsInFile(tenant: string): Promise<TenantSettings> {
    const settings = (await this.#file.get())?.tenants.find(({ name }) => name === tenant)?.settings;
    if (!settings) throw unreadable();
    return settings;
  }

  async #readFile(): Promise<TenantFile | undefined> {
    const file = await readTenantFile(this.#parts.site, this.#parts.site.drivers);
    if (!file.problems.some(isError)) this.#lastGoodFile = file;
    return this.#lastGoodFile;
  }
}

function unreadable(): UserError {
  return new UserError(
    'The tenant file has errors, so nobody can tell who may read this. "sluice check" shows them.',
  );
}
