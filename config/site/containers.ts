/** Reads the settings of `[executor]` that say which containers jobs may have, and how they are run. */
import { fullImagePattern } from '../../model/builds/images.ts';
import { didYouMean } from '../suggest.ts';
import type { Section } from './section.ts';

export const ENGINE_NAMES = ['podman', 'docker'] as const;
const RIGHTS = ['privileged', 'engine-socket'] as const;

export type EngineName = (typeof ENGINE_NAMES)[number];
export type ContainerRight = (typeof RIGHTS)[number];

export interface ContainerSettings {
  /** Without this, the first engine on `PATH` is used. */
  readonly engine?: EngineName | 'none';
  /** Further arguments for each `run` command. */
  readonly options?: readonly string[];
  readonly alwaysPulls?: boolean;
  /** Patterns of full names, in which `*` is any text. Without a list, every image is allowed. */
  readonly allowedImages?: readonly string[];
  readonly trustedRights?: readonly ContainerRight[];
  readonly untrustedRights?: readonly ContainerRight[];
}

export function readContainers(section: Section): ContainerSettings {
  const images = section.words('allowed_images').map((written) => {
    const pattern = fullImagePattern(written);
    if (pattern !== undefined) return pattern;
    throw section.error(
      'allowed_images',
      `"${written}" names no images. Write python:3.12, python or example.org/ci/*.`,
    );
  });

  return {
    engine: section.choice('container_engine', [...ENGINE_NAMES, 'none']),
    options: readArguments(section, 'container_options'),
    alwaysPulls: section.choice('container_pull', ['missing', 'always']) === 'always',
    allowedImages: images.length > 0 ? images : undefined,
    trustedRights: readRights(section, 'trusted_container_rights'),
    untrustedRights: readRights(section, 'untrusted_container_rights'),
  };
}

function readRights(section: Section, key: string): ContainerRight[] {
  return section.words(key).map((word) => {
    const right = RIGHTS.find((known) => known === word);
    if (right) return right;
    throw section.error(
      key,
      `"${key}" cannot have "${word}".${didYouMean(word, RIGHTS) || ` Use ${RIGHTS.join(' or ')}.`}`,
    );
  });
}

/** Arguments are separated by spaces, except within quotes. No shell reads them. */
function readArguments(section: Section, key: string): string[] {
  const text = section.verbatim(key) ?? '';
  const word = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  if (text.replace(word, '').trim() !== '')
    throw section.error(key, `"${key}" has a quote that is not closed. Close it.`);

  const words = [...text.matchAll(word)].map(([each]) => each.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
  if (words[0]?.startsWith('-') !== false) return words;
  throw section.error(key, `"${key}" must begin with an option of the engine's "run", such as --ulimit.`);
}
