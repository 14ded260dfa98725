import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Link } from '../channel/link.js';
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

export function currentActivity(): Activity | undefined {
  return storage?.getStore();
}

/** The id of the state whose setup or callback is running this code. */
export function currentStateId(): number | undefined {
  return currentActivity()?.state;
}
