import { readFileSync } from 'node:fs';

/** In the kernel's table of sockets, the local address and port come first, in hexadecimal, and `0A` is "listening". */
const LISTENING = /^\s*\d+: [0-9A-F]+:([0-9A-F]{4}) \S+ 0A /gm;

/** Returns the TCP ports that are listened on in a process's network, or undefined where that cannot be read. */
export function listeningPorts(pid: number): Set<number> | undefined {
  const tables = ['tcp', 'tcp6'].flatMap((name) => {
    try {
      return readFileSync(`/proc/${pid}/net/${name}`, 'latin1');
    } catch {
      return [];
    }
  });
  if (tables.length === 0) return undefined;
  return new Set([...tables.join('\n').matchAll(LISTENING)].map(([, port = '']) => parseInt(port, 16)));
}
