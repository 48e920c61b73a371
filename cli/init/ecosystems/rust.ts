import type { RepositoryFiles } from '../repository-files.ts';
import type { Recipe } from './ecosystem.ts';

export function rust({ names }: RepositoryFiles): Recipe | undefined {
  if (!names.includes('Cargo.toml')) return undefined;

  const isLocked = names.includes('Cargo.lock');
  return {
    command: isLocked ? 'cargo test --locked' : 'cargo test',
    // Rust links with the C compiler.
    tools: ['rustc', 'cargo', 'cc'],
    cache: {
      paths: ['~/.cargo/registry/index', '~/.cargo/registry/cache', '~/.cargo/git/db'],
      keyFiles: [isLocked ? 'Cargo.lock' : '**/Cargo.toml'],
    },
    mirrorVariables: /^CARGO_(HTTP_(PROXY|CAINFO)|REGISTRIES_\w+_INDEX)$/,
    settingsFiles: ['~/.cargo/config.toml'],
    image: 'rust:1',
  };
}
