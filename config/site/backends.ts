import type { Section } from './section.ts';

/** What the site file needs to know of a back end that runs builds. */
export interface BackendRule<Settings = unknown> {
  readonly name: string;
  /** The sections that belong to the back end, so that a misspelt one gets a suggestion. */
  readonly sections?: readonly string[];
  /** Returns nothing if the site does not use the back end. The result must be plain data. */
  readSettings?(file: BackendSections): Settings | undefined;
  /** The keys that `sluice migrate` has the operator add, by section, for a v2 layout with these `includes`. */
  migrateSettings?(
    settings: Settings,
    includes: readonly string[],
  ): Record<string, Record<string, string | undefined>>;
}

export interface BackendSections {
  open(name: string): Section;
  readonly merger: Section;
  /** Only a site of Zuul v2 has this section. */
  readonly zuul: Section | undefined;
  /** Relative paths start here. */
  readonly folder: string;
}
