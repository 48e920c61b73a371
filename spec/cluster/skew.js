// Loaded before the program, so that a test can set a node's clock wrong by writing milliseconds to a file.
import { existsSync, readFileSync } from 'node:fs';

const file = process.env.SLUICE_SKEW_FILE;
const RealDate = Date;
let skewMs = 0;

const read = () => (skewMs = existsSync(file) ? Number(readFileSync(file, 'utf8')) : 0);
setInterval(read, 200).unref();
read();

const now = () => RealDate.now() + skewMs;
globalThis.Date = new Proxy(RealDate, {
  construct: (target, args) => new target(...(args.length > 0 ? args : [now()])),
  get: (target, name) => (name === 'now' ? now : target[name]),
});
