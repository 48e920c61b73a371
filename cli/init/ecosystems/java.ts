import type { RepositoryFiles } from '../repository-files.ts';
import type { Recipe } from './ecosystem.ts';

/** Java takes the home folder from the user's account, and not from `HOME`. */
const REPOSITORY_IN_HOME = '-Dmaven.repo.local="$HOME/.m2/repository"';

export function maven({ names }: RepositoryFiles): Recipe | undefined {
  const hasWrapper = names.includes('mvnw');
  if (!hasWrapper && !names.includes('pom.xml')) return undefined;

  return {
    command: `${hasWrapper ? 'sh mvnw' : 'mvn'} --batch-mode ${REPOSITORY_IN_HOME} verify`,
    tools: hasWrapper ? ['java'] : ['java', 'mvn'],
    cache: hasWrapper
      ? {
          paths: ['~/.m2/repository', '~/.m2/wrapper'],
          keyFiles: ['**/pom.xml', '.mvn/wrapper/*.properties'],
        }
      : { paths: ['~/.m2/repository'], keyFiles: ['**/pom.xml'] },
    mirrorVariables: /^MVNW_REPOURL$/,
    settingsFiles: ['~/.m2/settings.xml'],
    image: 'maven:3',
  };
}

export function gradle({ names }: RepositoryFiles): Recipe | undefined {
  const hasWrapper = names.includes('gradlew');
  if (!hasWrapper && !names.some((name) => /^(build|settings)\.gradle(\.kts)?$/.test(name))) return undefined;

  return {
    command: `${hasWrapper ? 'sh gradlew' : 'gradle'} --no-daemon --gradle-user-home "$HOME/.gradle" check`,
    tools: hasWrapper ? ['java'] : ['java', 'gradle'],
    cache: {
      paths: ['~/.gradle/caches/modules-2', '~/.gradle/wrapper'],
      keyFiles: ['**/*.gradle', '**/*.gradle.kts', 'gradle/*.toml', 'gradle/wrapper/*.properties'],
    },
    settingsFiles: ['~/.gradle/gradle.properties', '~/.gradle/init.gradle'],
    image: 'gradle:jdk21',
  };
}
