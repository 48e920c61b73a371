/** Answers an operator's command, by way of the tenant. Where there is no command, nobody is answered. */
import { tenantAt } from '../../addresses.ts';
import type { Pipeline } from '../strategy.ts';

export function accept(pipeline: Pipeline, command: string | undefined, text: string): void {
  answer(pipeline, command, true, text);
}

export function refuse(pipeline: Pipeline, command: string | undefined, text: string): void {
  answer(pipeline, command, false, text);
}

function answer({ context, tenant }: Pipeline, command: string | undefined, ok: boolean, text: string): void {
  if (command !== undefined)
    context.send(tenantAt(tenant), { type: 'receipt', receipt: { command, ok, text } });
}
