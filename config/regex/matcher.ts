import { LRUCache } from 'lru-cache';

import type { Pattern } from '../../model/condition.ts';
import { messageOf } from '../../model/faults/errors.ts';
import { compileBacktracking, type Anchor } from './backtracking.ts';
import type { RegexEngine, Search } from './engines.ts';
import { isPlain } from './plain.ts';

export const MAX_PATTERN_LENGTH = 8192;
const MAX_COMPILED_PATTERNS = 4096;

/** How a pattern runs: in linear time, by backtracking under a time limit, or not at all. */
export type PatternSupport =
  { readonly kind: 're2' } | { readonly kind: 'backtracking' | 'invalid'; readonly reason: string };

interface Compiled {
  readonly support: PatternSupport;
  readonly search: Search;
}

/** Matches patterns on one engine, and keeps the ones it used last compiled. */
export class Matcher {
  readonly #engine: RegexEngine;
  readonly #compiled = {
    start: new LRUCache<string, Compiled>({ max: MAX_COMPILED_PATTERNS }),
    whole: new LRUCache<string, Compiled>({ max: MAX_COMPILED_PATTERNS }),
  };

  constructor(engine: RegexEngine) {
    this.#engine = engine;
  }

  matches({ regex, negate }: Pattern, text: string, anchor: Anchor = 'start'): boolean {
    return this.#get(regex, anchor).search(text) !== negate;
  }

  support(regex: string): PatternSupport {
    if (regex.length <= MAX_PATTERN_LENGTH && isPlain(regex)) return { kind: 're2' };
    return this.#get(regex, 'start').support;
  }

  #get(source: string, anchor: Anchor): Compiled {
    let compiled = this.#compiled[anchor].get(source);
    if (!compiled) this.#compiled[anchor].set(source, (compiled = this.#compile(source, anchor)));
    return compiled;
  }

  #compile(source: string, anchor: Anchor): Compiled {
    if (source.length > MAX_PATTERN_LENGTH) {
      return invalid(source, `it is longer than ${MAX_PATTERN_LENGTH} characters`);
    }

    try {
      // The source is compiled alone first: inside the anchoring group, a text such as `a)(b` would pass for valid.
      if (source.includes(')')) this.#engine.compile(source);
      const search = this.#engine.compile(`^(?:${source})${anchor === 'whole' ? '$' : ''}`);
      return { support: { kind: 're2' }, search };
    } catch (refusal) {
      return backtrack(source, anchor, messageOf(refusal));
    }
  }
}

function backtrack(source: string, anchor: Anchor, reason: string): Compiled {
  try {
    return { support: { kind: 'backtracking', reason }, search: compileBacktracking(source, anchor) };
  } catch (error) {
    return invalid(source, messageOf(error).split(': ').at(-1)?.toLowerCase() ?? reason);
  }
}

function invalid(source: string, reason: string): Compiled {
  return {
    support: { kind: 'invalid', reason },
    search() {
      throw new Error(`The pattern "${source}" is not valid: ${reason}.`);
    },
  };
}
