import { isUnclaimed, offer, takeBack } from '../channel/claims.js';
import type { Task } from './task.js';

const LAST_ID = 2 ** 30 - 1;

/** The tasks that one worker holds, each in the slot of its claim word. */
export class Assignments {
  size = 0;
  private readonly slots: (Task | undefined)[];
  private readonly mask: number;
  private lastId = 0;

  constructor(private readonly claims: Int32Array) {
    this.slots = new Array(claims.length).fill(undefined);
    this.mask = claims.length - 1;
  }

  add(task: Task): void {
    // A long task keeps its slot while the ids go round.
    do this.lastId = this.lastId === LAST_ID ? 1 : this.lastId + 1;
    while (this.slots[this.lastId & this.mask]);
    task.id = this.lastId;
    this.slots[task.id & this.mask] = task;
    this.size++;
    offer(this.claims, task.id);
  }

  get(id: number): Task | undefined {
    const task = this.slots[id & this.mask];
    return task?.id === id ? task : undefined;
  }

  remove(task: Task): void {
    this.slots[task.id & this.mask] = undefined;
    task.id = 0;
    this.size--;
  }

  /** False if the worker has started it. */
  takeBack(task: Task): boolean {
    if (!takeBack(this.claims, task.id)) return false;
    this.remove(task);
    return true;
  }

  /** Takes back unstarted tasks, newest first, until `keep` are left. */
  recall(keep: number): Task[] {
    const recalled: Task[] = [];
    for (let age = 0, unseen = this.size; unseen > 0 && this.size > keep; age++) {
      const task = this.slots[(this.lastId - age) & this.mask];
      if (!task) continue;
      unseen--;
      if (this.takeBack(task)) recalled.push(task);
    }
    return recalled.reverse();
  }

  /** Tasks start in order, so the newest one tells. */
  get hasUnstarted(): boolean {
    for (let age = 0; this.size > 0; age++) {
      const task = this.slots[(this.lastId - age) & this.mask];
      if (task) return isUnclaimed(this.claims, task.id);
    }
    return false;
  }

  all(): Task[] {
    return this.slots.filter((task) => task !== undefined);
  }
}
