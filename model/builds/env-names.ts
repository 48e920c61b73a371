/** Says why a job cannot give this name to a variable of its environment. */
export function faultInEnvName(name: string): string | undefined {
  if (!/^[a-zA-Z_]\w{0,199}$/.test(name))
    return `"${name.slice(0, 60)}" cannot name a variable. Use letters, digits and "_", and begin with no digit.`;
  if (/^(SLUICE|ZUUL)_/.test(name)) return `Only Sluice sets variables such as ${name}. Choose another name.`;
  return undefined;
}
