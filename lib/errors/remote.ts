// What is done to an error from another process before its caller gets it.

import { ClprError } from './clpr-error.js';

/** A class that extends Error. */
export type ErrorClass = abstract new (...args: never[]) => Error;

/** Each error that came from another process, with the names of its classes there, its own first. */
export const remoteErrors: WeakMap<Error, string[]> = new WeakMap();

const withCaller = new WeakSet<Error>();

function classFor(error: Error, original: string[], classes: readonly ErrorClass[]): ErrorClass | undefined {
  const named = classes.find(
    ({ name, prototype }) =>
      name === error.name || Object.getOwnPropertyDescriptor(prototype, 'name')?.value === error.name,
  );
  // Many classes set no name, and so inherit that of a base class.
  const exact = original.flatMap((wanted) => classes.filter(({ name }) => name === wanted)).at(0);
  return exact && (!named || exact.prototype instanceof named) ? exact : named;
}

/** Makes the error, and those that it holds, instances of the classes that they name. No constructor runs. */
export function restoreClasses(error: unknown, classes: readonly ErrorClass[], seen?: Set<Error>): void {
  if (classes.length === 0 || !(error instanceof Error) || seen?.has(error)) return;
  const original = remoteErrors.get(error);
  const found = original === undefined ? undefined : classFor(error, original, classes);
  if (found) Object.setPrototypeOf(error, found.prototype);
  const visited = (seen ?? new Set()).add(error);
  for (const { value } of Object.values(Object.getOwnPropertyDescriptors(error)))
    for (const inner of Array.isArray(value) ? value : [value]) restoreClasses(inner, classes, visited);
}

/** Notes where the caller of `above` stands. Returns a function that adds that below an error's own frames. */
export function callerFrames(above: (...args: never[]) => unknown): (error: unknown) => unknown {
  const site: { stack?: string } = {};
  Error.captureStackTrace(site, above);
  return (error) => {
    const frames = String(site.stack).replace(/^.*/, '');
    if (error instanceof Error && frames !== '')
      Reflect.set(error, 'stack', `${error.stack}\n    --- called from ---${frames}`);
    return error;
  };
}

async function throwWithCaller(error: Error): Promise<never> {
  // V8 lists the functions that await this one, once the caller's promise has adopted it, which takes a microtask.
  await undefined;
  await undefined;
  throw callerFrames(throwWithCaller)(error);
}

/** A rejection whose stack shows who awaits it. A reason of the caller's own, such as a signal's, is left alone. */
export function rejectToCaller(reason: unknown): Promise<never> {
  const ours = reason instanceof Error && (reason instanceof ClprError || remoteErrors.has(reason));
  if (!ours || withCaller.has(reason)) return Promise.reject(reason);
  withCaller.add(reason);
  return throwWithCaller(reason);
}
