import { isUnclaimed, offer, takeBack } from '../channel/claims.js';
import type { Task } from '../runner/task.js';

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
    task.claim = this.lastId;
    this.slots[task.claim & this.mask] = task;
    this.size++;
    offer(this.claims, task.claim);
  }

  get(id: number): Task | undefined {
    const task = this.slots[id & this.mask];
    return task?.claim === id ? task : undefined;
  }

  remove(task: Task): void {
    this.slots[task.claim & this.mask] = undefined;
    task.claim = 0;
    this.size--;
  }

  /** False if the worker has started it. */
  takeBack(task: Task): boolean {
    if (!takeBack(this.claims, task.claim)) return false;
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
      if (task) return isUnclaimed(this.claims, task.claim);
    }
    return false;
  }

  /** The claim of the oldest unstarted task, if fewer than `places` have started. Otherwise 0. */
  firstUnstarted(places: number): number {
    if (!this.hasUnstarted) return 0;
    const unstarted = this.all().filter(({ claim }) => isUnclaimed(this.claims, claim));
    if (unstarted.length === 0 || this.size - unstarted.length >= places) return 0;
    return Math.min(...unstarted.map(({ claim }) => claim));
  }

  all(): Task[] {
    return this.slots.filter((task) => task !== undefined);
  }
}
