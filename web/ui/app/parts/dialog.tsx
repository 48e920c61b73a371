import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';

import { messageOf } from '../../../../model/faults/errors.ts';
import { submitTo, type FormFields } from '../lib/form.ts';
import { Store, useStore } from '../lib/store.ts';
import { useTenant, type Privilege } from '../lib/tenant.ts';
import { Notice } from './page.tsx';

interface DialogProps {
  readonly title: string;
  /** The text of the button that confirms the action. */
  readonly verb?: string;
  /** Runs the action. The dialog closes when this resolves, and shows the error if it rejects. */
  readonly act?: (fields: FormFields) => Promise<unknown>;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

export function Dialog({ title, verb, act, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const [state, setState] = useState<{ isBusy?: boolean; failure?: string }>({});
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  function submit(fields: FormFields): void {
    setState({ isBusy: true });
    act?.(fields).then(close, (error: unknown) => setState({ failure: messageOf(error) }));
  }

  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form onSubmit={submitTo(submit)}>
        <h2 id={id}>{title}</h2>
        {children}
        {state.failure && <Notice tone="bad">{state.failure}</Notice>}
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

type Confirmation = Omit<DialogProps, 'onClose'>;

/** The open confirmation is kept as it was when its button was pressed, because rows move while it is open. */
const openConfirmation = new Store<Confirmation | undefined>(undefined);

interface ActionProps extends Confirmation {
  /** Only a user with this permission sees the button. */
  readonly needs: Privilege;
  readonly label?: string;
}

/** A button for an action that changes the site. It asks for confirmation first. */
export function Action({ needs, label, ...confirmation }: ActionProps): VNode | null {
  if (!useTenant().may(needs)) return null;
  return <button onClick={() => openConfirmation.set(confirmation)}>{label ?? confirmation.verb}</button>;
}

/** Shows the open confirmation. Each page has one of these for all of its actions. */
export function ActionDialog(): VNode | null {
  const confirmation = useStore(openConfirmation);
  const close = () => openConfirmation.set(undefined);
  useLayoutEffect(() => close, []);

  return confirmation ? <Dialog {...confirmation} onClose={close} /> : null;
}

interface FieldProps {
  readonly label: string;
  readonly name: string;
  readonly initial?: string;
  readonly isOptional?: boolean;
}

export function Field({ label, name, initial, isOptional }: FieldProps): VNode {
  return (
    <label class="field">
      {label}
      <input name={name} defaultValue={initial} required={!isOptional} autocomplete="off" />
    </label>
  );
}
