// What a thread runs under test: the built counterpart of the source file that it was given.
const root = new URL('../../', import.meta.url).href;

await import(process.argv[2].replace(root, `${root}dist/`).replace(/\.ts$/, '.js'));
