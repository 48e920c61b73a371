import { format } from '../prices/format.js';
import { total } from './total.js';

export function receipt(basket) {
  return `Total: ${format(total(basket))}`;
}
