import type { RepositoryFiles } from '../repository-files.ts';
import type { Ecosystem, Recipe } from './ecosystem.ts';
import { go } from './go.ts';
import { gradle, maven } from './java.ts';
import { node } from './node.ts';
import { python } from './python.ts';
import { rust } from './rust.ts';

/** The first that finds tests gives the job its command. */
const ECOSYSTEMS: readonly Ecosystem[] = [node, rust, go, maven, gradle, python];

export async function recipesFor(files: RepositoryFiles): Promise<Recipe[]> {
  const recipes = await Promise.all(ECOSYSTEMS.map(async (ecosystem) => ecosystem(files)));
  return recipes.filter((recipe) => recipe !== undefined);
}
