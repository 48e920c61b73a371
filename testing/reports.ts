import type { Subject } from '../model/speculation.ts';
import type { JsonObject } from '../model/values/json.ts';
import type { Report } from '../model/work/source.ts';

/** Users write parts of a report, so no shell, option parser or encoding may change this text. */
export const AWKWARD_TEXT = `It's "done"; $(exit) --submit \\ é`;

export function sampleReport(
  subject: Subject,
  text: string,
  options: JsonObject,
  marker = 'marker-1',
): Report {
  return {
    type: 'report',
    item: 'item-1',
    marker,
    subject,
    text,
    options,
    facts: {
      tenant: 'main',
      pipeline: 'check',
      action: 'success',
      item: 'item-1',
      event: 'event-1',
      subjects: [subject],
      timeMs: Date.now(),
      jobs: [],
      fileComments: [],
    },
  };
}
