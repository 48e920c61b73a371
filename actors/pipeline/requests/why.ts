/** Says where a change stands in one pipeline, for `/sluice why`. */
import { changeKey, patchsetKey } from '../../../model/change.ts';
import { merges } from '../../../model/pipeline.ts';
import { describeStanding, NEXT_STEPS, RESULT_WORDS } from '../../../model/progress.ts';
import { asSubject } from '../../../model/speculation.ts';
import { itemTesting } from '../items.ts';
import type { ChangeRequest } from '../messages.ts';
import { projectFor } from '../projects.ts';
import type { LastEnding } from '../state.ts';
import { standingOf } from '../status/view.ts';
import type { Pipeline } from '../strategy.ts';
import { whyNotReady } from './wishes.ts';

export function explain(pipeline: Pipeline, { change }: ChangeRequest): string | undefined {
  const item = itemTesting(pipeline, change);
  if (item) return describeStanding(standingOf(pipeline, pipeline.spec, item));

  const ending = pipeline.lastEndings.get(patchsetKey(change));
  const past = ending && describeEnding(ending);
  if (!merges(pipeline.spec) || !projectFor(pipeline, asSubject(change))?.participates) return past;

  const wisher = pipeline.wishes.get(changeKey(change))?.user;
  const refusal = pipeline.keptOut
    .values()
    .findLast((one) => patchsetKey(one.change) === patchsetKey(change));
  const obstacle = whyNotReady(pipeline, change);
  const isExplained = obstacle !== undefined || past !== undefined;

  const sentences = [
    past,
    obstacle,
    !isExplained && refusal && `It was kept out when it was last offered. ${refusal.reason}`,
    wisher === undefined
      ? !isExplained && '`/sluice merge` sends it in.'
      : `${wisher} has asked for it to merge when it is ready.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

function describeEnding({ result, reason, failedJobs }: LastEnding): string {
  const jobs = failedJobs.length > 0 && `These jobs did not pass: ${failedJobs.join(', ')}.`;
  return [RESULT_WORDS[result], reason, jobs, NEXT_STEPS[result]].filter(Boolean).join(' ');
}
