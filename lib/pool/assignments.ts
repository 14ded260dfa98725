import { isUnclaimed, offer, takeBack } from '../channel/claims.js';
import type { Task } from '../runner/task.js';

const LAST_ID = 2 ** 30 - 1;

/** The tasks that one worker holds, each in the slot of its claim word. */
export class Assignments {
  size = 0;
  readonly streams = new Set<Task>();
  /** Streams that have given up their place, since tasks waited while nobody read them. */
  readonly setAside = new Set<Task>();
  private readonly slots: (Task | undefined)[];
  private readonly mask: number;
  private lastId = 0;

  constructor(private readonly claims: Int32Array) {
    this.slots = new Array(claims.length).fill(undefined);
    this.mask = claims.length - 1;
  }

  /** How many tasks take a place, or wait for one. */
  get load(): number {
    return this.size - this.setAside.size;
  }

  add(task: Task): void {
    if (task.reader) this.streams.add(task);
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
    if (task.reader && this.streams.delete(task)) this.setAside.delete(task);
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
    for (let age = 0, unseen = this.size; unseen > 0 && this.load > keep; age++) {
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
    if (unstarted.length === 0 || this.load - unstarted.length >= places) return 0;
    return Math.min(...unstarted.map(({ claim }) => claim));
  }

  /** The newest `count` that have started, as older ones have ended unheard. With none, those that are about to. */
  started(count: number): Task[] {
    const tasks = this.all().sort((one, other) => one.claim - other.claim);
    const started = tasks.filter(({ claim }) => !isUnclaimed(this.claims, claim));
    return started.length > 0 ? started.slice(-count) : tasks.slice(0, count);
  }

  all(): Task[] {
    return this.slots.filter((task) => task !== undefined);
  }
}
