export function withTax(cents, percent) {
  return ((cents * (100 + percent)) / 100) | 0;
}
