import { Store } from './store.ts';

const KEY = `sluice-token ${document.baseURI}`;

/** The user's token, which all tabs share. It is empty while nobody is signed in. */
export const token = new Store(localStorage.getItem(KEY) ?? '');

token.listen((text) => (text ? localStorage.setItem(KEY, text) : localStorage.removeItem(KEY)));
addEventListener('storage', ({ key, newValue }) => key === KEY && token.set(newValue ?? ''));

/** Counts the times that a token was dropped or replaced. Everything that was read with it must then leave the page. */
export const signOuts = new Store(0);

let previous = token.get();
token.listen((text) => {
  if (previous !== '' && text !== previous) signOuts.set(signOuts.get() + 1);
  previous = text;
});

export const isSignInOpen = new Store(false);

export function askToSignIn(): void {
  isSignInOpen.set(true);
}
