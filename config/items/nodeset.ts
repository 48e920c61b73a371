import { z } from 'zod';

import { listOfOneOrMore } from './fields.ts';

const names = listOfOneOrMore(z.string());

const members = {
  // A node's further names are aliases.
  nodes: listOfOneOrMore(z.strictObject({ name: names, label: z.string() })),
  groups: listOfOneOrMore(z.strictObject({ name: z.string(), nodes: names })).optional(),
};

export type Nodes = z.output<z.ZodObject<typeof members>>;

/** A nodeset has either nodes, or alternative nodesets to try in order. */
export interface NodesetConfig extends Partial<Nodes> {
  readonly name?: string;
  readonly alternatives?: readonly (string | Nodes)[];
}

function checkMembers({ nodes = [], groups = [] }: Partial<Nodes>, context: z.RefinementCtx): void {
  const refuse = (path: (string | number)[], message: string) =>
    context.addIssue({ code: 'custom', path, message });

  const claim = (taken: Set<string>, kind: 'node' | 'group', index: number, name: string) => {
    const path = [`${kind}s`, index, 'name'];
    if (name === 'localhost') refuse(path, `A ${kind} may not be named "localhost". Choose another name.`);
    if (taken.has(name)) refuse(path, `This nodeset already has a ${kind} "${name}". Rename one.`);
    taken.add(name);
  };

  const [nodeNames, groupNames] = [new Set<string>(), new Set<string>()];
  for (const [index, node] of nodes.entries())
    for (const name of node.name) claim(nodeNames, 'node', index, name);

  for (const [index, group] of groups.entries()) {
    claim(groupNames, 'group', index, group.name);
    for (const name of group.nodes.filter((member) => !nodeNames.has(member))) {
      const message = `The group "${group.name}" lists "${name}", which is not a node here.`;
      refuse(['groups', index, 'nodes'], message);
    }
  }
}

function checkNodeset(nodeset: NodesetConfig, context: z.RefinementCtx): void {
  if (nodeset.alternatives ? (nodeset.nodes ?? nodeset.groups) : !nodeset.nodes) {
    const message = 'A nodeset has either "nodes" or "alternatives". Give one.';
    context.addIssue({ code: 'custom', message });
  }
  checkMembers(nodeset, context);
}

const shape = {
  nodes: members.nodes.optional(),
  groups: members.groups,
  alternatives: z.array(z.union([z.string(), z.strictObject(members).superRefine(checkMembers)])).optional(),
};

export const anonymousNodesetSchema = z.strictObject(shape).superRefine(checkNodeset);

export const nodesetSchema = z.strictObject({ name: z.string(), ...shape }).superRefine(checkNodeset);

/** Returns the labels that a nodeset names itself, without those of the nodesets that it refers to. */
export function labelsOf({ nodes = [], alternatives = [] }: NodesetConfig): string[] {
  const inline = alternatives.flatMap((other) => (typeof other === 'string' ? [] : other.nodes));
  return [...nodes, ...inline].map(({ label }) => label);
}
