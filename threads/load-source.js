// Tests and benchmarks run the sources, and a new thread does not inherit their TypeScript loader.
import { register } from 'tsx/esm/api';

register();
await import(process.argv[2]);
