import { asOutage } from '../../git/remote/outage.ts';
import type { RunnableJob } from '../../model/job.ts';
import type { DigestInputs, InputsDigested, MergerRequest } from '../../model/work/merger.ts';
import type { Message } from '../../runtime/address.ts';
import type { WorkContext, Worker } from '../../runtime/worker.ts';
import { digestInputs } from '../executor/workspace/input-digest.ts';
import type { Repositories } from '../executor/workspace/refs.ts';
import { refit, survey } from './lanes.ts';
import { mergeChange, type MergerOptions } from './merge-change.ts';

/** The merger answers all that actors ask of repositories. It moves no ref. */
export function createMerger(options: MergerOptions & Repositories): Worker<MergerRequest> {
  const { sources, blobs } = options;

  async function digest(request: DigestInputs): Promise<InputsDigested> {
    const inputs = await digestInputs(options, await blobs.get<RunnableJob>(request.definition), request);
    return { type: 'inputs-digested', ticket: request.ticket, inputs };
  }

  function answer(request: MergerRequest, context: WorkContext): Promise<Message> {
    switch (request.type) {
      case 'speculate':
        return mergeChange(options, request, context);
      case 'survey':
        return survey(sources, request);
      case 'refit':
        return refit(options, request, context);
      case 'digest-inputs':
        return digest(request);
    }
  }

  return (request, context) =>
    answer(request, context).catch((error: unknown) => {
      throw asOutage(error);
    });
}
