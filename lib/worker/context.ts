import { ClprError } from '../errors/clpr-error.js';

/** The second argument of an action's callback. */
export interface ActionContext {
  /** Aborts when the task is cancelled or times out. The action then has `killGrace` to clean up. */
  readonly signal: AbortSignal;
  /** 1 on the first try. */
  readonly attempt: number;
  /** From 1, and never used twice by one orchestrator. */
  readonly workerId: number;
  /** Sends a value to the caller's `onProgress`. */
  readonly progress: (value: unknown) => void;
}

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
  readonly #report: ((value: unknown) => void) | undefined;

  constructor(
    readonly attempt: number,
    readonly workerId: number,
    report: ((value: unknown) => void) | undefined,
  ) {
    this.#report = report;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      // Only for an action that asks: a listener keeps SIGTERM from ending a busy loop at once.
      if (!this.#ended && listening.add(this.#controller).size === 1) process.on('SIGTERM', onTerminate);
    }
    return this.#controller.signal;
  }

  get progress(): (value: unknown) => void {
    return (value) => {
      if (!this.#ended) this.#report?.(value);
    };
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
