export type FormFields = Record<string, string>;

export function fieldsOf(form: HTMLFormElement): FormFields {
  return Object.fromEntries(new FormData(form)) as FormFields;
}

/** Makes a form's `onSubmit` handler, which passes the fields to `handle` and keeps the browser from sending them. */
export function submitTo(handle: (fields: FormFields) => void): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    handle(fieldsOf(event.currentTarget as HTMLFormElement));
  };
}
