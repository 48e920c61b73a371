import type { VNode } from 'preact';

import type { PastRefJson } from '../../../api/shapes/history.ts';
import { post } from '../lib/api.ts';
import { encodePath } from '../lib/location.ts';
import { useTenant } from '../lib/tenant.ts';
import { Action, Field } from '../parts/dialog.tsx';
import { Notice } from '../parts/page.tsx';

export function EnqueueAgain({ pipeline, of: ref }: { pipeline: string; of: PastRefJson }): VNode | null {
  const { api, may } = useTenant();
  if (!may('enqueue')) return null;

  const subject =
    ref.change === null
      ? { ref: ref.ref, oldrev: ref.oldrev, newrev: ref.newrev }
      : { change: `${ref.change},${ref.patchset ?? ''}` };
  const act = () => post(api(`project/${encodePath(ref.project)}/enqueue`), { pipeline, ...subject });
  return (
    <Action
      title={`Enqueue ${ref.label} in ${pipeline} again?`}
      label="Enqueue again"
      verb="Enqueue"
      act={act}
    >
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

export function AddAutohold({ project, job, onAdded }: AddAutoholdProps): VNode | null {
  const { api, may } = useTenant();
  if (!may('autohold')) return null;

  const act = ({ project = '', count, ...fields }: Record<string, string>) =>
    post(api(`project/${encodePath(project.trim())}/autohold`), { ...fields, count: Number(count) }).then(
      onAdded,
    );

  return (
    <Action title="Keep the nodes of a build that fails" label="Add an autohold" verb="Add" act={act}>
      <Field label="Project" name="project" initial={project} />
      <Field label="Job" name="job" initial={job} />
      <Field label="Only for this change" name="change" isOptional />
      <Field label="How many builds" name="count" initial="1" />
      <Field label="Reason" name="reason" />
    </Action>
  );
}
