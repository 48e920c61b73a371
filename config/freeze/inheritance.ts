/** Enforces `final`, `protected`, `intermediate`, `secret-exposure` and `attribute-control` along a job's chain. */
import type { JobAttributes } from '../items/job-schema.ts';
import { finalJobMessage, intermediateJobMessage, protectedJobMessage } from '../layout/job-references.ts';
import { errorIn, type Variant } from '../layout/layout.ts';
import type { Problem } from '../problem.ts';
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

/** Each of these replaces the other, so to make one final is to make both so. */
const TWINS: Partial<Record<Attribute, Attribute>> = { run: 'script', script: 'run' };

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
    const message = variant.definition.isListed ? undefined : whyNotChild(limits, variant);
    const problem = message ? errorIn(variant, ['parent'], message) : checkAttributes(limits, variant);
    if (problem) return problem;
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

function whyNotChild(limits: Limits, variant: Variant): string | undefined {
  const { name, attributes } = variant.definition;
  const isOther = (holder: Variant | undefined): holder is Variant =>
    holder !== undefined && holder.definition.name !== name;

  if (isOther(limits.final)) return finalJobMessage(limits.final.definition.name);
  if (isOther(limits.intermediate) && !attributes.abstract)
    return intermediateJobMessage(limits.intermediate.definition.name, name);
  return isOther(limits.protected) ? whyProtected(limits.protected, variant) : undefined;
}

function whyProtected({ definition, origin: { project } }: Variant, other: Variant): string | undefined {
  return project === other.origin.project ? undefined : protectedJobMessage(definition.name, project.project);
}

function checkAttributes(limits: Limits, variant: Variant): Problem | undefined {
  if (!limits.final && !limits.protected && !limits.exposure && limits.locked.size === 0) return undefined;

  for (const attribute of Object.keys(variant.definition.attributes) as Attribute[]) {
    const message = hasEffect(variant, attribute) ? violationBy(attribute, variant, limits) : undefined;
    if (message) return errorIn(variant, [attribute], message);
  }
  return undefined;
}

/** An empty `vars` changes nothing, but an empty `files` or `matrix`, or anything under `!override` does. */
function hasEffect({ definition }: Variant, attribute: Attribute): boolean {
  const value: unknown = definition.attributes[attribute];
  const isEmpty = isList(value) ? value.length === 0 : isMapping(value) && Object.keys(value).length === 0;
  return (
    !isEmpty ||
    attribute === 'matrix' ||
    HARMLESS.has(attribute) ||
    Object.hasOwn(definition.overrides ?? {}, attribute)
  );
}

function violationBy(attribute: Attribute, variant: Variant, limits: Limits): string | undefined {
  const { attributes } = variant.definition;
  const lockedBy = (limits.locked.get(attribute) ?? limits.locked.get(TWINS[attribute] ?? ''))?.definition
    .name;
  if (lockedBy !== undefined) return `The job "${lockedBy}" has made "${attribute}" final. Remove it here.`;

  if (attribute === 'protected' && !attributes.protected && limits.protected) {
    return `The job "${limits.protected.definition.name}" is protected, which cannot be undone. Remove this.`;
  }
  if (HARMLESS.has(attribute)) return undefined;

  if (limits.final)
    return `The job "${limits.final.definition.name}" is final, so "${attribute}" cannot be set here.`;
  const protection = limits.protected && whyProtected(limits.protected, variant);
  if (protection) return protection;

  const exposure = limits.exposure?.definition;
  if (attribute === 'secret-exposure' && exposure && exposure.attributes[attribute] !== attributes[attribute])
    return `The job "${exposure.name}" has set "secret-exposure", which cannot be changed. Remove it here.`;
  return undefined;
}
