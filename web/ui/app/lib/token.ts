import { Value } from './store.ts';

const KEY = `sluice-token ${document.baseURI}`;

/** Empty while nobody is signed in. All tabs share it. */
export const token = new Value(localStorage.getItem(KEY) ?? '');

token.listen((text) => (text ? localStorage.setItem(KEY, text) : localStorage.removeItem(KEY)));
addEventListener('storage', ({ key, newValue }) => key === KEY && token.set(newValue ?? ''));

/** Counts the times that a token was given up or replaced. All that was read with it must then leave the page. */
export const signOuts = new Value(0);

let held = token.get();
token.listen((text) => {
  if (held !== '' && text !== held) signOuts.set(signOuts.get() + 1);
  held = text;
});
