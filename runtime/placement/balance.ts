/**
 * Decides where cells should run. Every node works this out alone, and nodes with the same input get the same result.
 */

/**
 * `owners` has each cell's present node, or undefined for a cell that needs a node. In the result no node has two cells
 * more than another, and no more cells have moved than that takes.
 */
export function balance(
  owners: ReadonlyMap<string, string | undefined>,
  nodes: readonly string[],
): Map<string, string> {
  const shares = nodes.toSorted().map((node) => ({ node, cells: [] as string[] }));
  const byLoad = () => shares.toSorted((a, b) => a.cells.length - b.cells.length);

  // Cells are ordered by a hash. Ordered by name, all the pipelines, which are the busy cells, would stay together.
  const cells = [...owners.keys()]
    .map((cell) => ({ cell, rank: hashOf(cell) }))
    .sort((a, b) => a.rank - b.rank || (a.cell < b.cell ? -1 : 1));
  const unplaced: string[] = [];

  for (const { cell } of cells)
    (shares.find(({ node }) => node === owners.get(cell))?.cells ?? unplaced).push(cell);
  for (const cell of unplaced) byLoad()[0]?.cells.push(cell);

  for (;;) {
    const sorted = byLoad();
    const [least, most] = [sorted[0]?.cells ?? [], sorted.at(-1)?.cells ?? []];
    if (most.length - least.length < 2) break;
    least.push(...most.splice(-1));
  }
  return new Map(shares.flatMap(({ node, cells }) => cells.map((cell) => [cell, node] as const)));
}

/** Computes the FNV-1a hash. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash >>> 0;
}
