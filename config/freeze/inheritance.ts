/** Enforces `final`, `protected`, `intermediate`, `secret-exposure` and `attribute-control` along a job's chain. */
import type { JobAttributes } from '../items/job-schema.ts';
import { finalJobMessage, intermediateJobMessage, protectedJobMessage } from '../layout/job-references.ts';
import { problemAt, type Variant } from '../layout/layout.ts';
import { error, type Finding, type Problem } from '../problem.ts';
import { isList, isMapping } from '../yaml/values.ts';
import type { Chain } from './attributes.ts';

type Attribute = keyof JobAttributes;

/** These attributes only decide whether a job runs and how it is reported, so a final or protected job accepts them. */
const HARMLESS = new Set<Attribute>([
  'description',
  'variant-description',
  'branches',
  'files',
  'irrelevant-files',
  'match-on-config-updates',
  'skip-if',
  'v2-matchers',
  'voting',
  'hold-following-changes',
  'deduplicate',
  'dependencies',
  'tags',
  'provides',
  'requires',
  'success-message',
  'failure-message',
  'success-url',
  'failure-url',
  'final',
  'abstract',
  'intermediate',
  'protected',
  'attribute-control',
]);

/** The limits that earlier variants have imposed, each with the variant that imposed it. */
interface Limits {
  final?: Variant;
  protected?: Variant;
  intermediate?: Variant;
  exposure?: Variant;
  readonly locked: Map<string, Variant>;
}

export function findViolation(chain: Chain): Problem | undefined {
  const limits: Limits = { locked: new Map() };

  for (const variant of chain) {
    const parentError = variant.definition.isListed ? undefined : checkAncestor(limits, variant);
    const finding = parentError ?? checkAttributes(limits, variant);
    if (finding) return problemAt(variant.origin, finding);
    addLimits(limits, variant);
  }
  return undefined;
}

function addLimits(limits: Limits, variant: Variant): void {
  const { name, attributes } = variant.definition;

  if (attributes.final) limits.final ??= variant;
  if (attributes.protected) limits.protected ??= variant;
  if (attributes['secret-exposure']) limits.exposure ??= variant;
  if (attributes.intermediate) limits.intermediate = variant;
  else if (limits.intermediate?.definition.name !== name) limits.intermediate = undefined;

  for (const attribute of Object.keys(attributes['attribute-control'] ?? {}))
    limits.locked.set(attribute, variant);
}

function checkAncestor(limits: Limits, { definition, origin }: Variant): Finding | undefined {
  const { name, at, attributes } = definition;
  const isOther = (holder: Variant | undefined): holder is Variant =>
    holder !== undefined && holder.definition.name !== name;
  const here = [...at, 'parent'];

  if (isOther(limits.final)) return error(here, finalJobMessage(limits.final.definition.name));
  if (isOther(limits.intermediate) && !attributes.abstract) {
    return error(here, intermediateJobMessage(limits.intermediate.definition.name, name));
  }
  if (isOther(limits.protected) && limits.protected.origin.project !== origin.project) {
    return error(
      here,
      protectedJobMessage(limits.protected.definition.name, limits.protected.origin.project.project),
    );
  }
  return undefined;
}

function checkAttributes(limits: Limits, variant: Variant): Finding | undefined {
  if (!limits.final && !limits.protected && !limits.exposure && limits.locked.size === 0) return undefined;

  for (const attribute of Object.keys(variant.definition.attributes) as Attribute[]) {
    const message = hasEffect(variant, attribute) ? violationBy(attribute, variant, limits) : undefined;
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

function violationBy(
  attribute: Attribute,
  { definition, origin }: Variant,
  limits: Limits,
): string | undefined {
  const lockedBy = limits.locked.get(attribute)?.definition.name;
  if (lockedBy !== undefined) return `The job "${lockedBy}" has made "${attribute}" final. Remove it here.`;

  if (attribute === 'protected' && !definition.attributes.protected && limits.protected) {
    return `The job "${limits.protected.definition.name}" is protected, which cannot be undone. Remove this.`;
  }
  if (HARMLESS.has(attribute)) return undefined;

  if (limits.final)
    return `The job "${limits.final.definition.name}" is final, so "${attribute}" cannot be set here.`;
  if (limits.protected && limits.protected.origin.project !== origin.project) {
    return protectedJobMessage(limits.protected.definition.name, limits.protected.origin.project.project);
  }

  const exposure = limits.exposure?.definition;
  if (
    attribute === 'secret-exposure' &&
    exposure &&
    exposure.attributes[attribute] !== definition.attributes[attribute]
  ) {
    return `The job "${exposure.name}" has set "secret-exposure", which cannot be changed. Remove it here.`;
  }
  return undefined;
}
