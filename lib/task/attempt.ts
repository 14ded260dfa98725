import { now } from '../async/timer.js';
import type { ClprError } from '../errors/clpr-error.js';
import { type Watched, watchLimits } from '../process/limits.js';
import type { Task } from '../runner/task.js';
import { type TaskEndEvent, type TaskStartEvent, taskEnds, taskStarts } from './events.js';

/** Hears of each attempt of one supervisor. Times are those of `now()`. */
export interface Observer {
  onStart(event: TaskStartEvent, startedAt: number, task: Task): void;
  onEnd(event: TaskEndEvent, startedAt: number): void;
}

/** An attempt that was seen to start: its limits, and its two events. */
export class Attempt {
  /** The limit for which it was stopped. */
  excess: ClprError | undefined;
  private readonly event: TaskStartEvent;
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly task: Task,
    private readonly process: Watched | { pid: number },
    private readonly startedAt: number,
    private readonly observer: Observer | undefined,
  ) {
    this.event = { id: task.id, action: task.action, attempt: task.attempt, pid: process.pid };
  }

  announce(): void {
    this.task.onStart?.(this.process.pid);
    this.observer?.onStart(this.event, this.startedAt, this.task);
    taskStarts.publish({ ...this.event });
  }

  /** `stop` returns false if the attempt had finished after all. */
  watch(stop: (excess: ClprError) => boolean): void {
    const { task, process } = this;
    if (!('residentBytes' in process)) return;
    this.stopWatching = watchLimits(task.settings, process, task.action, this.startedAt, (error) => {
      if (stop(error)) this.excess ??= error;
    });
  }

  end(status: TaskEndEvent['status'], time: number = now()): void {
    this.stopWatching?.();
    const event = { ...this.event, status, duration: time - this.startedAt };
    this.observer?.onEnd(event, this.startedAt);
    taskEnds.publish(event);
  }
}
