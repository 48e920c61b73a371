import type { GerritChange } from './change.ts';

/** Takes the operators that the driver is documented to use, and those of Zuul. It finds fault with any other. */
export function search(changes: GerritChange[], text: string): GerritChange[] {
  const terms = text.replace('(is:open OR is:closed)', '').match(/\w+:(?:"(?:[^"\\]|\\.)*"|\S+)|\S+/g) ?? [];
  const tests = terms.map((term) => {
    const [, name, written = ''] = /^(\w+):(.*)/.exec(term) ?? [];
    const value = written.startsWith('"') ? JSON.parse(written) : written;
    const test = {
      is: (change) => value === 'open' && change.status === 'NEW',
      message: (change) => change.message.includes(value),
      change: (change) => [String(change.number), change.id].includes(value),
      commit: (change) => change.patchsets.some(({ commit }) => commit === value),
      after: (change) => change.updated * 1000 >= Date.parse(value),
      ...Object.fromEntries(
        ['project', 'branch', 'topic'].map((key) => [key, (change) => change[key] === value]),
      ),
    }[name!];
    if (!test) throw new Error(`The stand-in does not know the term ${term}.`);
    return test;
  });
  return changes
    .filter((change) => tests.every((test) => test(change)))
    .sort((a, b) => b.updated - a.updated);
}
