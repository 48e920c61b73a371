/** Finds the protected and the locked branches, for the tenant options that exclude branches on those grounds. */
import { z } from 'zod';

import { ignoring } from '../../remote/requests/errors.ts';
import type { Branches, ProtectionWanted } from '../../source.ts';
import type { GithubClient } from '../api/client.ts';
import { pageInfo } from '../api/replies.ts';

const ONE_PAGE = 100;

const REF_FIELDS = '{ name branchProtectionRule { lockBranch } }';

const ALL_REFS_QUERY = `query ($owner: String!, $repo: String!, $after: String) {
  repository(owner: $owner, name: $repo) {
    refs(refPrefix: "refs/heads/", first: ${ONE_PAGE}, after: $after) {
      nodes ${REF_FIELDS}
      pageInfo { hasNextPage endCursor }
    }
  }
}`;

const branchList = z.array(z.object({ name: z.string() }));

const ref = z.object({
  name: z.string(),
  branchProtectionRule: z.object({ lockBranch: z.boolean() }).nullable(),
});
type Ref = z.output<typeof ref>;

const allRefs = z
  .object({ repository: z.object({ refs: z.object({ nodes: z.array(ref), pageInfo }) }) })
  .transform(({ repository }) => repository.refs);

const namedRefs = z
  .object({ repository: z.record(z.string(), ref.nullable()) })
  .transform(({ repository }) => Object.values(repository).flatMap((each) => each ?? []));

export async function withProtection(
  client: GithubClient,
  project: string,
  branches: Branches,
  wanted: ProtectionWanted,
): Promise<Branches> {
  const listed = await client.list(project, 'GET /branches', { protected: true }, branchList);
  const protectedNames = new Set(listed.map(({ name }) => name));
  const unprotected = new Set([...branches.tips.keys()].filter((name) => !protectedNames.has(name)));
  if (!wanted.locked) return { ...branches, unprotected };

  // GitHub reveals locks only to a credential that may read the repository's administration settings.
  const read = () => refsOf(client, project, branches.tips.size, [...protectedNames]).catch(ignoring(422));
  const refs = (await client.optional.read(project, 'locks', read)) ?? [];
  const locked = refs.filter(({ branchProtectionRule }) => branchProtectionRule?.lockBranch);
  return { ...branches, unprotected, locked: new Set(locked.map(({ name }) => name)) };
}

/** If the branches fill more than one page, only the protected ones are queried, by name. */
async function refsOf(client: GithubClient, project: string, size: number, names: string[]): Promise<Ref[]> {
  if (names.length === 0 || !(await client.credentials.of(project)).token) return [];
  if (size <= ONE_PAGE)
    return (await client.query(project, ALL_REFS_QUERY, {}, allRefs)).flatMap(({ nodes }) => nodes);

  const refs: Ref[] = [];
  for (let at = 0; at < names.length; at += ONE_PAGE) {
    const page = names.slice(at, at + ONE_PAGE);
    const variables = Object.fromEntries(page.map((name, index) => [`ref${index}`, `refs/heads/${name}`]));
    const query = namedRefsQuery(Object.keys(variables));
    refs.push(...(await client.queryOnce(project, query, variables, namedRefs)));
  }
  return refs;
}

function namedRefsQuery(variables: readonly string[]): string {
  const declared = variables.map((name) => `$${name}: String!`).join(', ');
  const fields = variables.map((name) => `${name}: ref(qualifiedName: $${name}) ${REF_FIELDS}`).join(' ');
  return `query ($owner: String!, $repo: String!, ${declared}) { repository(owner: $owner, name: $repo) { ${fields} } }`;
}
