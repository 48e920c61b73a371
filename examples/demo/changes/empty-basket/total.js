import { withTax } from '../prices/tax.js';

export function total(basket) {
  const net = basket.map(({ cents, count }) => cents * count).reduce((sum, cents) => sum + cents, 0);
  return withTax(net, 20);
}
