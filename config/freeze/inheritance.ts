/** What a variant may not do to the job that it builds on. */
import type { JobAttributes } from '../items/job-schema.ts';
import { isFinal, isIntermediate, isProtected } from '../layout/job-references.ts';
import { problemAt, type Variant } from '../layout/layout.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import { isList, isMapping } from '../yaml/values.ts';
import type { Chain } from './attributes.ts';

type Attribute = keyof JobAttributes;

/** These decide whether a job runs and how it is reported, so even a final or protected job may be given them. */
const HARMLESS = new Set<Attribute>([
  ...(['description', 'variant-description', 'branches', 'files', 'irrelevant-files'] as const),
  ...([
    'match-on-config-updates',
    'skip-if',
    'v2-matchers',
    'voting',
    'hold-following-changes',
    'deduplicate',
    'dependencies',
  ] as const),
  ...([
    'tags',
    'provides',
    'requires',
    'success-message',
    'failure-message',
    'success-url',
    'failure-url',
  ] as const),
  ...(['final', 'abstract', 'intermediate', 'protected', 'attribute-control'] as const),
]);

/** What the variants so far have laid down, each with the variant that did. */
interface Terms {
  final?: Variant;
  protected?: Variant;
  intermediate?: Variant;
  exposure?: Variant;
  readonly locked: Map<string, Variant>;
}

export function findViolation(chain: Chain): Problem | undefined {
  const terms: Terms = { locked: new Map() };

  for (const variant of chain) {
    const asHeir = variant.definition.isListed ? undefined : checkAncestor(terms, variant);
    const finding = asHeir ?? checkAttributes(terms, variant);
    if (finding) return problemAt(variant.origin, finding);
    addTerms(terms, variant);
  }
  return undefined;
}

function addTerms(terms: Terms, variant: Variant): void {
  const { name, attributes } = variant.definition;

  if (attributes.final) terms.final ??= variant;
  if (attributes.protected) terms.protected ??= variant;
  if (attributes['secret-exposure']) terms.exposure ??= variant;
  if (attributes.intermediate) terms.intermediate = variant;
  else if (terms.intermediate?.definition.name !== name) terms.intermediate = undefined;

  for (const attribute of Object.keys(attributes['attribute-control'] ?? {}))
    terms.locked.set(attribute, variant);
}

function checkAncestor(terms: Terms, { definition, origin }: Variant): Finding | undefined {
  const { name, at, attributes } = definition;
  const isOther = (holder: Variant | undefined): holder is Variant =>
    holder !== undefined && holder.definition.name !== name;
  const here = [...at, 'parent'];

  if (isOther(terms.final)) return error(here, isFinal(terms.final.definition.name));
  if (isOther(terms.intermediate) && !attributes.abstract) {
    return error(here, isIntermediate(terms.intermediate.definition.name, name));
  }
  if (isOther(terms.protected) && terms.protected.origin.project !== origin.project) {
    return error(here, isProtected(terms.protected.definition.name, terms.protected.origin.project.project));
  }
  return undefined;
}

function checkAttributes(terms: Terms, variant: Variant): Finding | undefined {
  if (!terms.final && !terms.protected && !terms.exposure && terms.locked.size === 0) return undefined;

  for (const attribute of Object.keys(variant.definition.attributes) as Attribute[]) {
    const message = hasEffect(variant, attribute) ? objectionTo(attribute, variant, terms) : undefined;
    if (message) return error([...variant.definition.at, attribute], message);
  }
  return undefined;
}

/** An empty `vars` changes nothing, but an empty `files` or anything under `!override` does. */
function hasEffect({ definition }: Variant, attribute: Attribute): boolean {
  const value: unknown = definition.attributes[attribute];
  const isEmpty = isList(value) ? value.length === 0 : isMapping(value) && Object.keys(value).length === 0;
  return !isEmpty || HARMLESS.has(attribute) || Object.hasOwn(definition.overrides ?? {}, attribute);
}

function objectionTo(
  attribute: Attribute,
  { definition, origin }: Variant,
  terms: Terms,
): string | undefined {
  const locker = terms.locked.get(attribute)?.definition.name;
  if (locker !== undefined) return `The job "${locker}" has made "${attribute}" final. Remove it here.`;

  if (attribute === 'protected' && !definition.attributes.protected && terms.protected) {
    return `The job "${terms.protected.definition.name}" is protected, which cannot be undone. Remove this.`;
  }
  if (HARMLESS.has(attribute)) return undefined;

  if (terms.final)
    return `The job "${terms.final.definition.name}" is final, so "${attribute}" cannot be set here.`;
  if (terms.protected && terms.protected.origin.project !== origin.project) {
    return isProtected(terms.protected.definition.name, terms.protected.origin.project.project);
  }

  const exposure = terms.exposure?.definition;
  if (
    attribute === 'secret-exposure' &&
    exposure &&
    exposure.attributes[attribute] !== definition.attributes[attribute]
  ) {
    return `The job "${exposure.name}" has set "secret-exposure", which cannot be changed. Remove it here.`;
  }
  return undefined;
}
