import { now } from '../async/timer.js';
import type { ClprError } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { memoryError } from '../process/limits.js';

/** A reading costs several tiny tasks' time, and memory cannot grow far in this many milliseconds. */
const READING_LIFETIME = 1;

let baseline = 0;

/** A worker's own view of its memory. The parent watches running tasks; this covers the moments between. */
export class MemoryGauge {
  private readonly limits = new Map<number, { action: string; limit: number }>();
  private reading = 0;
  private readAt = Number.NEGATIVE_INFINITY;

  static noteBaseline(): void {
    baseline = addon().residentSize(process.pid);
  }

  /** Whether at least half of the room that a fresh worker would have is still free. */
  hasRoom(limit: number): boolean {
    return this.read() <= (baseline + limit) / 2;
  }

  begin(id: number, action: string, limit: number): void {
    this.limits.set(id, { action, limit });
  }

  /** The error for a task that ends above its limit. */
  finish(id: number): ClprError | undefined {
    const task = this.limits.get(id);
    this.limits.delete(id);
    if (!task || this.read() <= task.limit) return undefined;
    return memoryError(`"${task.action}"`, this.reading, task.limit, {
      action: task.action,
      pid: process.pid,
    });
  }

  private read(): number {
    if (now() - this.readAt > READING_LIFETIME) {
      this.reading = addon().residentSize(process.pid);
      this.readAt = now();
    }
    return this.reading;
  }
}
