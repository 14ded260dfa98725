import { PriorityQueue } from '../async/priority-queue.js';
import type { Backlog } from '../runner/runner.js';
import type { Task } from '../runner/task.js';

/** The waiting tasks, and a count by priority of all that wait or run. */
export class TaskQueue implements Backlog {
  pending = 0;
  readonly pinned = new Set<Task>();
  private readonly queue = new PriorityQueue<Task>();
  /** For the priorities other than 0, which nearly all tasks have. */
  private readonly priorities = new Map<number, number>();
  private prioritised = 0;

  get queued(): number {
    return this.queue.size;
  }

  get mixedPriorities(): boolean {
    return this.prioritised > 0 && (this.prioritised < this.pending || this.priorities.size > 1);
  }

  next(): Task | undefined {
    let task = this.queue.shift();
    while (task?.settled) task = this.queue.shift();
    return task;
  }

  requeue(tasks: readonly Task[]): void {
    for (const task of tasks) if (!task.settled) this.enqueue(task);
  }

  protected add(task: Task): void {
    this.count(task, 1);
    this.enqueue(task);
  }

  /** Stops counting the task. If it still waits, it must have settled, and is dropped when its turn comes. */
  protected remove(task: Task): void {
    this.count(task, -1);
    if (task.slot !== undefined) this.pinned.delete(task);
    if (this.pending === 0) while (this.queue.shift());
  }

  private enqueue(task: Task): void {
    if (task.slot === undefined) this.queue.push(task);
    else this.pinned.add(task);
  }

  private count({ settings: { priority } }: Task, change: number): void {
    this.pending += change;
    if (priority === 0) return;
    this.prioritised += change;
    const count = (this.priorities.get(priority) ?? 0) + change;
    if (count === 0) this.priorities.delete(priority);
    else this.priorities.set(priority, count);
  }
}
