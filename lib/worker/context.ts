import type { Codec } from '../codec/codec.js';
import { ClprError, wrongCall } from '../errors/clpr-error.js';

/**
 * The second argument of an action's callback.
 * @example
 * export async function download(url: string, { signal }: ActionContext) {
 *   return (await fetch(url, { signal })).text();
 * }
 */
export interface ActionContext<Data = unknown> {
  /**
   * Aborts when the task is cancelled or times out, and the action then has `killGrace` to clean up.
   * It also aborts when the reader of a stream leaves.
   */
  readonly signal: AbortSignal;
  /** 1 on the first try. */
  readonly attempt: number;
  /** From 1, and never used twice by one orchestrator. */
  readonly workerId: number;
  /**
   * From 0 to `concurrency - 1`, and unique among the live workers of the pool: for a port, a GPU or a test database.
   * A job has none, and reading it there throws.
   */
  readonly slot: number;
  /** The orchestrator's `data` option. Each worker has one copy, which its tasks share. */
  readonly data: Data;
  /**
   * Sends a value to the caller's `onProgress`.
   * @example clpr.addAction({ name: 'train', callback: (_, { progress }) => progress({ epoch: 1 }) })
   */
  readonly progress: (value: unknown) => void;
}

/** What all the tasks of this process have in common. Its role fills it in. */
export const thisWorker: {
  /** As it arrived, before any `loader`. */
  data?: unknown;
  loaded?: { data: unknown };
  takeSlot?: () => number;
} = {};

const listening = new Set<AbortController>();
let terminating = false;

function onTerminate(): void {
  terminating = true;
  const reason = new ClprError('CLPR_KILLED', 'The task was cancelled, or ran out of time.');
  for (const controller of [...listening]) controller.abort(reason);
}

/** Lazy in all its parts, as most tasks use none. */
export class TaskContext implements ActionContext {
  #controller: AbortController | undefined = undefined;
  #ended = false;
  #abortedWith: ClprError | undefined = undefined;
  readonly #report: ((value: unknown) => void) | undefined;
  readonly #action: { name: string; codec: Codec };

  constructor(
    readonly attempt: number,
    readonly workerId: number,
    action: { name: string; codec: Codec },
    report: ((value: unknown) => void) | undefined,
  ) {
    this.#action = action;
    this.#report = report;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#abortedWith) this.#controller.abort(this.#abortedWith);
      // Only for an action that asks: a listener keeps SIGTERM from ending a busy loop at once.
      if (!this.#ended && listening.add(this.#controller).size === 1) process.on('SIGTERM', onTerminate);
    }
    return this.#controller.signal;
  }

  get slot(): number {
    if (thisWorker.takeSlot) return thisWorker.takeSlot();
    const { name } = this.#action;
    throw wrongCall(
      `"${name}" reads context.slot, but a job has no slot. Call it with run(), or use context.workerId.`,
      name,
    );
  }

  // Programs that were written before these two existed may keep values of their own under their names.
  set slot(value: number) {
    Object.defineProperty(this, 'slot', { value, writable: true, enumerable: true });
  }

  set data(value: unknown) {
    Object.defineProperty(this, 'data', { value, writable: true, enumerable: true });
  }

  get data(): unknown {
    const { codec, name } = this.#action;
    thisWorker.loaded ??= { data: codec.load(thisWorker.data, 'option "data"', name) };
    return thisWorker.loaded.data;
  }

  get progress(): (value: unknown) => void {
    return (value) => {
      if (!this.#ended) this.#report?.(value);
    };
  }

  /** @internal */
  static abort(context: TaskContext, reason: ClprError): void {
    context.#abortedWith = reason;
    context.#controller?.abort(reason);
  }

  /** @internal */
  static end(context: TaskContext): void {
    context.#ended = true;
    if (!context.#controller || !listening.delete(context.#controller) || listening.size > 0) return;
    process.off('SIGTERM', onTerminate);
    // The actions have cleaned up, so the signal may take its course. Their outcome must not pass for a real one.
    if (terminating) process.kill(process.pid, process.listenerCount('SIGTERM') > 0 ? 'SIGKILL' : 'SIGTERM');
  }
}
