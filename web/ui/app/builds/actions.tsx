import type { VNode } from 'preact';

import type { PastRefJson } from '../../../api/shapes/history.ts';
import { post } from '../lib/api.ts';
import { encodePath } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { Notice } from '../parts/page.tsx';

export function EnqueueAgain({ pipeline, of: ref }: { pipeline: string; of: PastRefJson }): VNode {
  const { api } = useTenant();
  const subject =
    ref.change === null
      ? { ref: ref.ref, oldrev: ref.oldrev, newrev: ref.newrev }
      : { change: `${ref.change},${ref.patchset ?? ''}` };
  const act = () => post(api(`project/${encodePath(ref.project)}/enqueue`), { pipeline, ...subject });
  const title = `Enqueue ${ref.label} in ${pipeline} again?`;

  return (
    <Action needs="enqueue" title={title} label="Enqueue again" verb="Enqueue" act={act}>
      {ref.change !== null && <EnqueueWarning pipeline={pipeline} />}
    </Action>
  );
}

/** Warns that enqueueing by hand skips the pipeline's requirements. `merges` is absent if that is not known. */
export function EnqueueWarning({ pipeline, merges }: { pipeline: string; merges?: boolean }): VNode {
  const result = merges
    ? 'If its jobs pass, it merges'
    : `If its jobs pass and ${pipeline} merges changes, it merges`;

  return (
    <Notice tone="warn">
      A change that you enqueue skips the requirements of {pipeline}, such as an approval.{' '}
      {merges === false ? 'Its jobs run' : result} even if nobody has approved it.
    </Notice>
  );
}

interface AddAutoholdProps {
  readonly project?: string;
  readonly job?: string;
  readonly onAdded?: () => void;
}

export function AddAutohold({ project, job, onAdded }: AddAutoholdProps): VNode {
  const { api } = useTenant();
  const title = 'Keep the nodes of a build that fails';

  async function add({ project = '', count, ...fields }: Record<string, string>): Promise<void> {
    await post(api(`project/${encodePath(project.trim())}/autohold`), { ...fields, count: Number(count) });
    onAdded?.();
  }

  return (
    <Action needs="autohold" title={title} label="Add an autohold" verb="Add" act={add}>
      <Field label="Project" name="project" initial={project} />
      <Field label="Job" name="job" initial={job} />
      <Field label="Only for this change" name="change" isOptional />
      <Field label="How many builds" name="count" initial="1" />
      <Field label="Reason" name="reason" />
    </Action>
  );
}
