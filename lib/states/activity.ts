import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Link } from '../channel/link.js';
import { ClprError } from '../errors/clpr-error.js';
import type { Chain } from './protocol.js';

/** A setup or a call, as the code inside it sees it. */
export interface Activity {
  readonly state: number;
  /** It ends with this activity's own token. */
  readonly chain: Chain;
  /** The calls that it has made and not yet heard from. */
  readonly outgoing: Set<{ link: Link; id: number }>;
}

// Only in a host: on Node 20 it slows every promise.
let storage: AsyncLocalStorage<Activity> | undefined;
let serial = 0;

export function newToken(): string {
  return `${process.pid}:${++serial}`;
}

export function within<Result>(activity: Activity, body: () => Result): Result {
  storage ??= new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
  return storage.run(activity, body);
}

/** Runs code that an interrupt may cut short inside a scope of async_hooks, which Node would abort for. */
export function unwinding(body: () => number): number {
  const { executionAsyncId } = process.getBuiltinModule('node:async_hooks');
  const before = executionAsyncId();
  const interruptedAt = body();
  if (interruptedAt && executionAsyncId() !== before) {
    // Node clears those scopes in one case only: after an uncaught error that the program handles.
    const captured = process.hasUncaughtExceptionCaptureCallback();
    if (!captured) process.setUncaughtExceptionCaptureCallback(() => undefined);
    Reflect.get(process, '_fatalException')(
      new ClprError('CLPR_INTERRUPTED', 'A call was interrupted.'),
      false,
    );
    if (!captured) process.setUncaughtExceptionCaptureCallback(null);
  }
  return interruptedAt;
}

export function currentActivity(): Activity | undefined {
  return storage?.getStore();
}

/**
 * Returns the id of the state whose setup or callback is running this code, or `undefined` outside a state.
 * @example clpr.addState({ name: 'self', setup: () => () => currentStateId() });
 */
export function currentStateId(): number | undefined {
  return currentActivity()?.state;
}
