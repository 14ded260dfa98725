import { isThenable } from '../async/deferred.js';
import { nextTurn } from '../async/timer.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { wrongCall } from '../errors/clpr-error.js';
import { TaskContext } from './context.js';
import { type CurrentTask, runAsTask } from './current-task.js';
import { lineage } from './lineage.js';
import type { Callback, Runnable } from './registry.js';
import type { TaskOutput } from './task-output.js';

export interface Outcomes {
  /** The payload is valid only during the call. */
  settle(id: number, succeeded: boolean, value: Payload): void;
}

const outcome = emptyPayload();

/** Returns the iterator if the value is a generator's object, or anything else that `stream` can read. */
export function iteratorOf(value: unknown): Iterator<unknown> | AsyncIterator<unknown> | undefined {
  const source = Object(value) as Partial<AsyncIterable<unknown> & IterableIterator<unknown>>;
  return source[Symbol.asyncIterator]?.() ?? (source.next && source[Symbol.iterator]?.());
}

function isGenerator(value: unknown): boolean {
  return typeof (value as Generator | undefined)?.next === 'function' && iteratorOf(value) === value;
}

/** A warning, or a corked write, is printed a tick after the call that made it. */
async function withLateOutput(callback: Callback, args: unknown, context: TaskContext): Promise<unknown> {
  try {
    return await callback(args, context);
  } finally {
    await nextTurn();
  }
}

/** One run of an action's callback, from its arguments to its outcome. */
export class Invocation implements CurrentTask {
  ended = false;
  output: TaskOutput | undefined = undefined;

  constructor(
    protected readonly runnable: Runnable,
    protected readonly id: number,
    protected readonly context: TaskContext,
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
      const given = codec.read(args, 'arguments', name);
      value = self.output ? withLateOutput(callback, given, self.context) : callback(given, self.context);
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

  protected succeed(value: unknown): void {
    const { codec, name } = this.runnable;
    try {
      // No generator can be encoded, but a dumper may make an empty object of one.
      if (codec.hasLoader && isGenerator(value)) throw value;
      codec.write(value, outcome, 'result', name, 'task');
    } catch (error) {
      const advice = `"${name}" is a generator, which has no one result. Read it with stream(), on the pool of this machine.`;
      this.fail(isGenerator(value) ? wrongCall(advice, name) : error);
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
    this.output?.end();
    this.to.settle(this.id, succeeded, value);
  }
}
