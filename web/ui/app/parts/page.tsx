/** The building blocks of most pages. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';

import type { ApiError, Loaded } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { askToSignIn } from '../lib/token.ts';

interface WithChildren {
  readonly children?: ComponentChildren;
}

export function Heading({ title, children }: WithChildren & { title: string }): VNode {
  const { name } = useTenant();
  useEffect(() => void (document.title = [title, name, 'Sluice'].filter(Boolean).join(' · ')), [title, name]);

  return (
    <div class="heading">
      <h1>{title}</h1>
      {children}
    </div>
  );
}

export function Empty({ title, children }: WithChildren & { title: string }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Notice({ tone, children }: WithChildren & { tone: 'idle' | 'warn' | 'bad' }): VNode {
  return (
    <div class={`notice ${tone}`} role="status">
      {children}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status">
      Loading…
    </div>
  );
}

export function ErrorNotice({ error }: { error: ApiError }): VNode {
  if (error.isTransient) return <Notice tone="warn">{error.message} Trying again…</Notice>;
  if (error.status !== 401)
    return <Notice tone={error.status === 404 ? 'idle' : 'bad'}>{error.message}</Notice>;

  return (
    <Empty title="This is private">
      <button onClick={askToSignIn}>Sign in to see it</button>
    </Empty>
  );
}

interface AwaitProps<Data> {
  readonly loaded: Loaded<Data>;
  readonly children: (data: Data) => ComponentChildren;
}

/** Renders loaded data, with a loading message before it arrives and a notice while loading fails. */
export function Await<Data>({ loaded, children }: AwaitProps<Data>): VNode {
  const { data, error } = loaded;
  return (
    <>
      {error && <ErrorNotice error={error} />}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}

/** Lists named values, and leaves out the names that have no value. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): VNode {
  const given = Object.entries(of).filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Code({ children }: WithChildren): VNode {
  return <pre class="code">{children}</pre>;
}
