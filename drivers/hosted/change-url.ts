import { PROJECT_NAME } from '../remote/replies.ts';
import type { ChangeKey } from './forge.ts';

/** Returns the change that a URL under `baseUrl` names. The pattern must capture the project and the number. */
export function parseChangeUrl(baseUrl: string, target: string, pattern: RegExp): ChangeKey | undefined {
  const [base, url] = [new URL(`${baseUrl}/`), URL.parse(target)];
  if (url?.host !== base.host || !url.pathname.startsWith(base.pathname)) return undefined;

  const [, project = '', number] = pattern.exec(url.pathname.slice(base.pathname.length)) ?? [];
  return PROJECT_NAME.test(project) ? { project, number: Number(number) } : undefined;
}
