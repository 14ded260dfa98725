/** For a source that is being left. A stream's iterator takes no `return` while it waits for data. */
export function destroyIfStream(source: unknown): void {
  const { destroy, pipe } = Object(source) as { destroy?: unknown; pipe?: unknown };
  if (typeof destroy === 'function' && typeof pipe === 'function') destroy.call(source);
}
