const callbacks = new Set<() => void>();

/** Runs them now, newest first. For an end that Node's `exit` event does not report. */
export function runExitCallbacks(): void {
  for (const callback of [...callbacks].reverse()) {
    callbacks.delete(callback);
    try {
      callback();
    } catch (error) {
      console.error('clpr: a clean-up failed:', error);
    }
  }
}

/** Runs the callback as this process exits, on one listener for all. Returns a function that cancels that. */
export function atExit(callback: () => void): () => void {
  if (callbacks.size === 0) process.on('exit', runExitCallbacks);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) process.off('exit', runExitCallbacks);
  };
}
