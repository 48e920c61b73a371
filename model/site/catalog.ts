/** What people can ask about a tenant's configuration. */

export interface FreezeTarget {
  readonly pipeline: string;
  readonly project: string;
  readonly branch: string;
}

export type CatalogQuestion =
  | { readonly about: 'jobs' | 'projects' | 'pipelines' }
  | { readonly about: 'job' | 'project'; readonly name: string }
  | ({ readonly about: 'job-graph' } & FreezeTarget)
  | ({ readonly about: 'frozen-job'; readonly job: string } & FreezeTarget);

/** An answer is the text of JSON in Zuul's form, so that numbers such as `1.0` arrive unchanged. */
export type CatalogAnswer =
  { readonly json: string } | { readonly missing: string } | { readonly invalid: string };
