import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';

import { messageOf } from '../../../../model/faults/errors.ts';
import { useValue, Value } from '../lib/store.ts';
import { Notice } from './page.tsx';

interface DialogProps {
  readonly title: string;
  /** The word on the button that does it. */
  readonly verb?: string;
  /** It closes when this resolves, and shows why if it rejects. */
  readonly act?: (fields: Record<string, string>) => Promise<unknown>;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

export function Dialog({ title, verb, act, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const [state, setState] = useState<{ isBusy?: boolean; fault?: string }>({});
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  function submit(form: HTMLFormElement): void {
    setState({ isBusy: true });
    const fields = Object.fromEntries(new FormData(form)) as Record<string, string>;
    act?.(fields).then(close, (error: unknown) => setState({ fault: messageOf(error) }));
  }

  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          submit(event.currentTarget);
        }}
      >
        <h2 id={id}>{title}</h2>
        {children}
        {state.fault && <Notice tone="bad">{state.fault}</Notice>}
        <div class="buttons">
          <button type="button" onClick={close}>
            {act ? 'Cancel' : 'Close'}
          </button>
          {act && (
            <button class="primary" disabled={state.isBusy}>
              {verb}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}

type Question = Omit<DialogProps, 'onClose'>;

/** It is kept as it was when its button was pressed, since the rows under it move while it is open. */
const asked = new Value<Question | undefined>(undefined);

/** A button for something that changes the site. It asks first. */
export function Action({ label, ...question }: Question & { label?: string }): VNode {
  return <button onClick={() => asked.set(question)}>{label ?? question.verb}</button>;
}

/** Each page has one, for the actions of all its parts. */
export function ActionDialog(): VNode | null {
  const question = useValue(asked);
  const close = () => asked.set(undefined);
  useLayoutEffect(() => close, []);

  return question ? <Dialog {...question} onClose={close} /> : null;
}

export function Field({
  label,
  name,
  initial,
  isOptional,
}: {
  label: string;
  name: string;
  initial?: string;
  isOptional?: boolean;
}): VNode {
  return (
    <label class="field">
      {label}
      <input name={name} defaultValue={initial} required={!isOptional} autocomplete="off" />
    </label>
  );
}
