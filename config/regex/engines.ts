import { createRequire } from 'node:module';

import type RE2 from 're2';
import type * as re2js from 're2js';

/** Returns true if a pattern is found anywhere in a text. */
export type Search = (text: string) => boolean;

/** An implementation of RE2, which takes time linear in the text whatever the pattern. */
export interface RegexEngine {
  readonly name: 're2' | 're2js';
  /** Throws when RE2 cannot run the pattern. */
  compile(source: string): Search;
}

// Engines are loaded on first use, because many commands never match a pattern.
const require = createRequire(import.meta.url);

/** No release of re2 runs on both Node 20 and Node 26. scripts/re2-package.js makes the same choice. */
const ADDON_PACKAGE = parseInt(process.versions.node) >= 26 ? 're2-node26' : 're2';

/** Throws where the addon has been neither downloaded nor compiled. */
export function addonEngine(): RegexEngine {
  const Addon = require(ADDON_PACKAGE) as typeof RE2;
  return {
    name: 're2',
    compile(source) {
      const compiled = new Addon(source, 'u');
      return (text) => compiled.test(text);
    },
  };
}

export function portableEngine(): RegexEngine {
  const { RE2JS } = require('re2js') as typeof re2js;
  return {
    name: 're2js',
    compile(source) {
      const compiled = RE2JS.compile(source);
      return (text) => compiled.test(text);
    },
  };
}

export function bestEngine(): RegexEngine {
  try {
    return addonEngine();
  } catch {
    return portableEngine();
  }
}
