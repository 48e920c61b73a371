import { projectKey, type ProjectId } from '../../model/change.ts';
import { appendTo, getOrAdd } from '../collections.ts';
import { error, type Finding } from '../problem.ts';
import { withinTotalLimit, type SlowPatternError } from '../regex/backtracking.ts';
import { matchesWhole } from '../regex/index.ts';
import { didYouMean } from '../suggest.ts';
import { quoteList } from '../validate.ts';
import type { Path } from '../yaml/values.ts';
import type { ProjectSettings } from './settings.ts';

type Matched = readonly ProjectSettings[] | SlowPatternError;

/** Finds a tenant's projects by the names that configuration uses: with the hostname, or without. */
export class ProjectIndex {
  readonly all: readonly ProjectSettings[];
  readonly #byId = new Map<string, ProjectSettings>();
  readonly #byCanonicalName = new Map<string, ProjectSettings>();
  readonly #byName = new Map<string, ProjectSettings[]>();
  /** The cache is keyed by the item that holds the pattern, so that an entry is freed along with its item. */
  readonly #matched = new WeakMap<object, Matched>();

  constructor(projects: readonly ProjectSettings[]) {
    this.all = projects;

    for (const project of projects) {
      this.#byId.set(projectKey(project), project);
      this.#byCanonicalName.set(project.canonicalName, project);
      appendTo(this.#byName, project.project, project);
    }
  }

  withId(id: ProjectId): ProjectSettings | undefined {
    return this.#byId.get(projectKey(id));
  }

  /** Returns undefined if the name is unknown, or if projects on two hosts share it. */
  named(name: string): ProjectSettings | undefined {
    const namesakes = this.#byName.get(name);
    return this.#byCanonicalName.get(name) ?? (namesakes?.length === 1 ? namesakes[0] : undefined);
  }

  isAmbiguous(name: string): boolean {
    return !this.named(name) && this.#byName.has(name);
  }

  /** Returns the projects that an item's name matches as a pattern, or the error if the pattern is too slow. */
  matching(item: { readonly name?: string }): Matched {
    const find = () => this.all.filter((project) => isMatchedBy(item.name ?? '', project));
    return getOrAdd(this.#matched, item, () => withinTotalLimit(find));
  }

  /** Explains why `named` found no project. */
  notFound(name: string, at: Path): Finding {
    const namesakes = this.#byName.get(name)?.map(({ canonicalName }) => canonicalName);
    if (namesakes)
      return error(at, `The project name "${name}" is ambiguous. Write ${quoteList(namesakes, 'or')}.`);

    const names = () => [...this.#byName.keys(), ...this.#byCanonicalName.keys()];
    const hint = () => didYouMean(name, names()) || ' Add it to the tenant file, or correct the name.';
    return error(at, `The project "${name}" was not found in this tenant.`, hint);
  }
}

export function isMatchedBy(regex: string, { project, canonicalName }: ProjectSettings): boolean {
  return [project, canonicalName].some((name) => matchesWhole({ regex, negate: false }, name));
}

export function mayConfigure(author: ProjectSettings, target: ProjectSettings): boolean {
  if (author.trusted || author === target) return true;
  return !target.trusted && (author.configures?.some((regex) => isMatchedBy(regex, target)) ?? false);
}
