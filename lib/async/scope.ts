import type { AsyncResource } from 'node:async_hooks';

/** An async context to come back to, so that a callback sees its caller's AsyncLocalStorage stores. */
export type Scope = Pick<AsyncResource, 'runInAsyncScope'>;

export function currentScope(): Scope {
  const { AsyncResource } = process.getBuiltinModule('node:async_hooks');
  return new AsyncResource('clpr');
}
