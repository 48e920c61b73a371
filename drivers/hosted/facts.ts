/** Adds what the ledger knows of a change to the facts that its driver gives. */
import type { JsonObject } from '../../model/values/json.ts';
import type { ChangeReader, ChangeSnapshot } from './forge.ts';
import type { LedgerEntry } from './ledger.ts';

/** The fact `standingApprovals` has the ids of the approvals of the present commit and branch, by users who count. */
export async function factsOf(
  reader: ChangeReader,
  snapshot: ChangeSnapshot,
  entry: LedgerEntry,
): Promise<JsonObject> {
  const { record, approvals } = entry;
  const standing = snapshot.approvals.filter(({ id, counts }) => counts && approvals.standing.has(id));
  const facts: JsonObject = {
    ...(await snapshot.facts(approvals)),
    standingApprovals: standing.map(({ id }) => id),
  };
  if (record.stackedOn === undefined) return facts;

  const below = reader.labelOf({ project: snapshot.project, number: record.stackedOn });
  const reason = `it is stacked on ${below}, and will be moved to that one's branch once that has merged`;
  return { ...facts, obstacles: [{ reason }, ...(facts.obstacles as JsonObject[])] };
}
