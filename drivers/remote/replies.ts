/** The fields that many replies and webhooks have. */
import { z } from 'zod';

export const commitId = z.string().regex(/^[0-9a-f]{40}$/, 'Expected the id of a commit');
export const changeNumber = z.number().int().positive();
export const shortText = z.string().max(1024);
export const refName = shortText.regex(/^refs\/[^\s\p{Cc}]+$/u, 'Expected the full name of a ref');

/** A project's name becomes part of URLs, so none of its segments may be `.` or `..`. */
export const PROJECT_NAME = /^(?!.*(^|\/)\.\.?(\/|$))[\w.+-]+(\/[\w.+-]+)+$/;
export const projectName = shortText.regex(PROJECT_NAME, 'Expected the full name of a project');
