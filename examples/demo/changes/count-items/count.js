export function countItems(basket) {
  return basket.reduce((sum, { count }) => sum + count, 0);
}
