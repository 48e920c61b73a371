import type { ChangeName } from './forge.ts';
import { PROJECT_NAME } from './webhook.ts';

/** The change that an address under the forge's names. The pattern gives its project and its number. */
export function changeAt(baseUrl: string, target: string, pattern: RegExp): ChangeName | undefined {
  const [base, url] = [new URL(`${baseUrl}/`), URL.parse(target)];
  if (url?.host !== base.host || !url.pathname.startsWith(base.pathname)) return undefined;

  const [, project = '', number] = pattern.exec(url.pathname.slice(base.pathname.length)) ?? [];
  return PROJECT_NAME.test(project) ? { project, number: Number(number) } : undefined;
}
