import { Value } from './value.ts';

const KEY = `sluice-token ${document.baseURI}`;

/** Empty while nobody is signed in. All tabs share it. */
export const token = new Value(localStorage.getItem(KEY) ?? '');

token.listen((text) => (text ? localStorage.setItem(KEY, text) : localStorage.removeItem(KEY)));
addEventListener('storage', ({ key, newValue }) => key === KEY && token.set(newValue ?? ''));
