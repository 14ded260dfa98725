import type { Readable } from 'node:stream';
import { ignore } from './abort.js';

function isStream(source: unknown): source is Readable {
  const { destroy, pipe, on } = Object(source) as Partial<Readable>;
  return typeof destroy === 'function' && typeof pipe === 'function' && typeof on === 'function';
}

/** For a source that is being left. A stream's iterator takes no `return` while it waits for data. */
export function destroyIfStream(source: unknown): void {
  if (isStream(source)) source.destroy();
}

/** A stream that fails before it is read would raise an uncaught error. This leaves the error for its reader. */
export function deferStreamErrors(source: unknown): void {
  if (isStream(source)) source.on('error', ignore);
}
