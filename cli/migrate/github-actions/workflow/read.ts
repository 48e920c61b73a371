/** Reads a workflow file, which is YAML 1.2. Sluice's own reader supplies the limits, the errors and the lines. */
import {
  constructFromEvents,
  CORE_SCHEMA,
  defineScalarTag,
  mergeTag,
  NOT_RESOLVED,
  YAMLException,
} from 'js-yaml';

import { findCycle } from '../../../../config/layout/cycles.ts';
import { error, listProblems, syntaxError, type Finding } from '../../../../config/problem.ts';
import { validate } from '../../../../config/validate.ts';
import { readYaml, type YamlDocument } from '../../../../config/yaml/document.ts';
import { readEvents } from '../../../../config/yaml/events.ts';
import { entryOf, isMapping, type Path } from '../../../../config/yaml/values.ts';
import { UserError } from '../../../../model/faults/errors.ts';
import { workflowSchema, type Workflow } from './schema.ts';

const MAX_PROBLEMS_SHOWN = 10;

export interface WorkflowFile {
  readonly path: string;
  readonly workflow: Workflow;
  readonly lineOf: (at: Path) => number;
}

/** Whoever writes `3.10` means a version, so a fraction that would lose its last zero stays a text. */
const fractions = defineScalarTag<string | number>('tag:yaml.org,2002:float', {
  implicit: true,
  identify: () => false,
  resolve: (source) => {
    if (!/^-?\d+\.\d+$/.test(source)) return NOT_RESOLVED;
    return String(Number(source)) === source ? Number(source) : source;
  },
});

const SCHEMA = CORE_SCHEMA.withTags(mergeTag, fractions);

/** @throws UserError if the file is no valid workflow. */
export function readWorkflow(path: string, bytes: Uint8Array): WorkflowFile {
  const read = readYaml(bytes);
  const { document } = read;

  // Positions come from the reader of YAML 1.1, for which a plain `on` is the key "true".
  const isOnPlain = 'value' in read && entryOf(read.value, 'on') === undefined;
  const located = (at: Path): Path => (at[0] === 'on' && isOnPlain ? ['true', ...at.slice(1)] : at);

  const findings: Finding[] =
    'error' in read
      ? [syntaxError(read.error)]
      : read.itemErrors.map(({ message, position }) => syntaxError({ message, ...position }));
  const workflow = findings.length === 0 ? parse(document, findings) : undefined;
  if (workflow) return { path, workflow, lineOf: (at) => document.positionOf(located(at)).line };

  const problems = findings
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map((finding) => ({ ...finding, at: finding.at && located(finding.at), path, document }));
  throw new UserError(listProblems('A workflow cannot be read. Mend it, or name only the others.', problems));
}

function parse(document: YamlDocument, findings: Finding[]): Workflow | undefined {
  const value = valueOf(document, findings);
  if (findings.length > 0) return undefined;

  if (!isMapping(value)) {
    findings.push(error([], 'This is no workflow, which is a mapping with the keys "on" and "jobs".'));
    return undefined;
  }

  const workflow = validate(workflowSchema, value, [], findings);
  const jobs = workflow?.jobs ?? {};
  const cycle = findCycle(Object.keys(jobs), (id) => jobs[id]?.needs?.map((name) => ({ name })));
  if (!cycle) return workflow;

  const message = `These jobs need each other: ${cycle.join(', ')}. Remove one of the needs.`;
  findings.push(error(['jobs', cycle[0] ?? '', 'needs'], message));
  return undefined;
}

function valueOf(document: YamlDocument, findings: Finding[]): unknown {
  const { events, source } = readEvents(document.text);
  try {
    return constructFromEvents([...events], { source, schema: SCHEMA })[0];
  } catch (fault) {
    if (!(fault instanceof YAMLException)) throw fault;

    const message = `This is not valid in a workflow: ${fault.reason}. Put the value in quotes.`;
    findings.push(syntaxError({ message, line: (fault.mark?.line ?? 0) + 1, column: 1 }));
    return undefined;
  }
}
