import { format } from '../prices/format.mjs';
import { total } from './total.mjs';

export function receipt(basket) {
  return `Total: ${format(total(basket))}`;
}
