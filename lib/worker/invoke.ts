import { isThenable } from '../async/deferred.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { TaskContext } from './context.js';
import { type CurrentTask, runAsTask } from './current-task.js';
import { lineage } from './lineage.js';
import type { Runnable } from './registry.js';

export interface Outcomes {
  /** The payload is valid only during the call. */
  settle(id: number, succeeded: boolean, value: Payload): void;
}

const outcome = emptyPayload();

/** One run of an action's callback, from its arguments to its outcome. */
export class Invocation implements CurrentTask {
  ended = false;

  constructor(
    private readonly runnable: Runnable,
    private readonly id: number,
    private readonly context: TaskContext,
    private readonly to: Outcomes,
  ) {}

  get action(): string {
    return this.runnable.name;
  }

  /** A synchronous action settles before this returns, with no promise made. */
  start(args: Payload): void {
    lineage.running++;
    runAsTask(this, Invocation.call, args);
  }

  fail(error: unknown): void {
    if (!this.ended) this.finish(false, packThrown(error));
  }

  // Static, since a closure would cost every task an allocation.
  private static call(self: Invocation, args: Payload): void {
    const { callback, codec, name } = self.runnable;
    let value: unknown;
    try {
      value = callback(codec.read(args, 'arguments', name), self.context);
      if (isThenable(value)) {
        self.settleLater(value);
        return;
      }
    } catch (error) {
      self.fail(error);
      return;
    }
    self.succeed(value);
  }

  private settleLater(later: PromiseLike<unknown>): void {
    Promise.resolve(later).then(
      (value) => this.ended || this.succeed(value),
      (error) => this.fail(error),
    );
  }

  private succeed(value: unknown): void {
    try {
      this.runnable.codec.write(value, outcome, 'result', this.action, 'task');
    } catch (error) {
      this.fail(error);
      return;
    }
    const large = outcome.end - outcome.start > 4096 || outcome.shared !== undefined;
    this.finish(true, outcome);
    // A large result must not stay in memory until the next one.
    if (large) Object.assign(outcome, emptyPayload());
  }

  private finish(succeeded: boolean, value: Payload): void {
    this.ended = true;
    lineage.running--;
    TaskContext.end(this.context);
    this.to.settle(this.id, succeeded, value);
  }
}
