const waiting = new WeakMap<AbortSignal, Set<() => void>>();

function dispatch(this: AbortSignal): void {
  // Newest first, so that queued work is gone before the running work's place comes free.
  for (const callback of [...(waiting.get(this) ?? [])].reverse()) callback();
}

/**
 * Calls back on abort, and returns a function that stops listening. All callers share one listener:
 * adding listeners takes quadratic time, and Node warns after ten.
 */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (!signal) return ignore;
  const callbacks = waiting.get(signal) ?? new Set();
  if (callbacks.size === 0) {
    waiting.set(signal, callbacks);
    signal.addEventListener('abort', dispatch);
  }
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', dispatch);
  };
}

export function ignore(): void {}
