import { deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import type { Payload } from '../codec/block.js';
import { storable } from '../codec/codec.js';
import { codeOf } from '../errors/clpr-error.js';
import { Task } from '../runner/task.js';
import type { Supervisor } from '../task/supervisor.js';
import { checkSize, toText } from './payload.js';

/** For each place in the pool, while tasks take less time than a trip to Redis. */
const MOST_AHEAD = 16;
/** A task held this long shows that the quick ones are over. */
const SLOW = 25;

/** The task should go back to the queue. With a cause, this machine's pool could not start. */
export class Unstarted extends Error {}

export class QueuedTask extends Task {
  readonly outcome = deferred<string>();
  readonly takenAt = now();

  succeed(_: unknown, encoded: Payload): void {
    try {
      const stored = storable(encoded);
      checkSize(stored, 'result', this.action);
      this.outcome.resolve(toText(stored));
    } catch (error) {
      this.outcome.reject(error);
    }
  }

  fail(reason: unknown, bytes?: number): void {
    // What an action threw comes with its size.
    const poolFailed = bytes === undefined && codeOf(reason) === 'CLPR_START_FAILED';
    this.outcome.reject(poolFailed ? new Unstarted('', { cause: reason }) : reason);
  }
}

/**
 * The tasks that a worker holds, and how many it should take. Quick ones are taken in advance. Slow ones
 * are taken only as places come free, so that none waits here while another machine is idle.
 */
export class Intake {
  private readonly held = new Map<string, { task: QueuedTask; pool: Supervisor }>();
  private timer: Timer | undefined;

  constructor(private readonly setPlaces: (places: number) => void) {}

  get size(): number {
    return this.held.size;
  }

  run(id: string, task: QueuedTask, pool: Supervisor): Promise<string> {
    const entry = { task, pool };
    this.held.set(id, entry);
    this.pace(pool);
    pool.submit(task);
    pool.flush();
    return task.outcome.promise.finally(() => {
      // After a lost lease, the same job may be here twice.
      if (this.held.get(id) === entry) this.held.delete(id);
      this.pace(pool);
    });
  }

  cancel(id: string, reason: unknown): void {
    const entry = this.held.get(id);
    entry?.pool.cancel(entry.task, reason);
  }

  private get slow(): boolean {
    const [oldest] = this.held.values();
    return oldest !== undefined && now() - oldest.task.takenAt >= SLOW;
  }

  private pace(pool: Supervisor): void {
    const { width, demand } = pool.runner;
    this.setPlaces(demand > width * 4 && !this.slow ? Math.min(demand, width * MOST_AHEAD) : width);
    if (this.held.size > width) this.timer ??= new Timer(SLOW, () => this.giveBack(pool));
  }

  private giveBack(pool: Supervisor): void {
    this.timer = undefined;
    // Newest first, since BullMQ puts each at the front.
    const extra = this.slow ? [...this.held.values()].slice(pool.runner.width).reverse() : [];
    for (const { task, pool } of extra) pool.withdraw(task, new Unstarted());
    this.pace(pool);
  }
}
