// One shared word for each task in a worker's ring decides, by compare-and-swap, who gets it:
//
//   id        queued: written by the parent before it publishes the frame
//   -id       claimed by the worker, which now runs it
//   0         taken back by the parent; the worker skips the frame
//
// So a task runs at most once, and after a crash the words tell which tasks had started.

export function offer(claims: Int32Array, id: number): void {
  claims[id & (claims.length - 1)] = id;
}

export function claim(claims: Int32Array, id: number): boolean {
  return Atomics.compareExchange(claims, id & (claims.length - 1), id, -id) === id;
}

export function takeBack(claims: Int32Array, id: number): boolean {
  return Atomics.compareExchange(claims, id & (claims.length - 1), id, 0) === id;
}

export function isUnclaimed(claims: Int32Array, id: number): boolean {
  return claims[id & (claims.length - 1)] === id;
}
