import type { RepositoryFiles } from '../repository-files.ts';
import type { Recipe } from './ecosystem.ts';

export function go({ names }: RepositoryFiles): Recipe | undefined {
  if (!names.includes('go.mod')) return undefined;

  return {
    command: 'go test ./...',
    tools: ['go'],
    cache: { paths: ['~/go/pkg/mod', '~/.cache/go-build'], keyFiles: ['**/go.mod', '**/go.sum'] },
    mirrorVariables: /^GO(PROXY|NOPROXY|PRIVATE|SUMDB|NOSUMDB)$/,
    settingsFiles: ['~/.config/go/env'],
    image: 'golang:1',
  };
}
