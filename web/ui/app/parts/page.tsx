/** What most pages are made of. */
import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';

import type { Loaded, Refusal } from '../lib/api.ts';
import { useTenant } from '../lib/tenant.ts';
import { askToSignIn } from '../shell/sign-in.tsx';

interface Parent {
  readonly children?: ComponentChildren;
}

export function Heading({ title, children }: Parent & { title: string }): VNode {
  const { name } = useTenant();
  useEffect(() => void (document.title = [title, name, 'Sluice'].filter(Boolean).join(' · ')), [title, name]);

  return (
    <div class="heading">
      <h1>{title}</h1>
      {children}
    </div>
  );
}

export function Empty({ title, children }: Parent & { title: string }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Notice({ tone, children }: Parent & { tone: 'idle' | 'warn' | 'bad' }): VNode {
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

export function Refused({ refusal }: { refusal: Refusal }): VNode {
  if (refusal.mayPass) return <Notice tone="warn">{refusal.message} Trying again…</Notice>;
  if (refusal.status !== 401)
    return <Notice tone={refusal.status === 404 ? 'idle' : 'bad'}>{refusal.message}</Notice>;

  return (
    <Empty title="This is private">
      <button onClick={askToSignIn}>Sign in to see it</button>
    </Empty>
  );
}

export function Await<Data>({
  loaded,
  children,
}: {
  loaded: Loaded<Data>;
  children: (data: Data) => ComponentChildren;
}): VNode {
  const { data, refusal } = loaded;
  return (
    <>
      {refusal && <Refused refusal={refusal} />}
      {data === undefined ? !refusal && <Loading /> : children(data)}
    </>
  );
}

/** Those that have no value are left out. */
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

export function Code({ children }: Parent): VNode {
  return <pre class="code">{children}</pre>;
}
