/** Numbers from 0 up to `limit`, the same for each seed. */
export function seeded(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

export function shuffled(items, random) {
  return items
    .map((item) => [random(2 ** 30), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);
}
