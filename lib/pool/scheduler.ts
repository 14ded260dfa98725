import type { Backlog } from '../runner/runner.js';

/** A worker, as the scheduler sees it. */
export interface Lane<Item> {
  /** Tasks that it holds, started or not. */
  readonly load: number;
  readonly accepting: boolean;
  /** Whether the newest task that it holds has yet to start. */
  readonly hasUnstarted: boolean;
  /** When it last finished a task, or got one while idle. */
  readonly activeAt: number;
  push(task: Item): void;
  /** Takes back unstarted tasks, newest first, until it holds `keep`. */
  recall(keep: number): Item[];
}

/** A lane holds about this much work in advance, in milliseconds, so it never waits for the parent. */
const WORK_AHEAD = 2;
export const MOST_AHEAD = 768;
/** A lane with no result for this long is on a slow task, and tasks behind it move elsewhere. */
const STALL = 3;
/** Quick tasks go on to one lane through a longer silence, which most often means that it lost its core. */
const QUICK_STALL = 10;
/** STALL while no lane has a free place. It is longer, since a lane that has only lost its core soon has it back. */
const BUSY_STALL = 20;
/** What it takes to move one task. */
const MOVING_COST = 0.02;
/** About what the parent spends on a task. */
const FEEDING_TIME = 0.003;
/** A task this quick is not waiting for anything, so it needs a core. */
const QUICK_TASK = 0.1;
const BULK = 64;
/** Moving less work than this to an idle lane costs more than it saves. */
const WORTH_MOVING = 0.25;

/** Decides which lane runs which task. It has no clock, timer or process of its own. */
export class Scheduler<Item> {
  readonly lanes: Lane<Item>[] = [];
  /** Mean milliseconds for a task lately. */
  taskTime = Number.POSITIVE_INFINITY;
  private fewLanes = false;
  private wasMixed = false;

  constructor(
    private readonly backlog: Backlog<Item>,
    private readonly tasksPerLane: number,
    private readonly cores: () => number = () => Number.POSITIVE_INFINITY,
  ) {}

  private get hasFreePlace(): boolean {
    return this.lanes.some((lane) => lane.load < this.tasksPerLane && lane.accepting);
  }

  /** Quick tasks are going to the first lanes, which have work: new ones can wait to go together with others. */
  get feedsInBulk(): boolean {
    return this.fewLanes && this.backlog.pending >= BULK && this.lanes[0]?.load > 0;
  }

  /** How many tasks a lane should hold. */
  get depth(): number {
    // With mixed priorities nothing is sent ahead, or it could start before a more urgent task.
    if (this.backlog.mixedPriorities) return this.tasksPerLane;
    return this.tasksPerLane + Math.max(1, Math.min(Math.floor(WORK_AHEAD / this.taskTime), MOST_AHEAD));
  }

  observe(milliseconds: number, tasks: number): void {
    const mean = milliseconds / tasks;
    this.taskTime = this.taskTime === Number.POSITIVE_INFINITY ? mean : (this.taskTime + mean) / 2;
  }

  /** Hands out queued tasks. Returns the time after which to call again, if a task might by then be stuck. */
  dispatch(now: number): number | undefined {
    const { lanes, tasksPerLane } = this;
    const mixed = this.backlog.mixedPriorities;
    if (mixed && !this.wasMixed) for (const lane of lanes) this.backlog.requeue(lane.recall(tasksPerLane));
    this.wasMixed = mixed;
    this.fewLanes = this.feedFewLanes(now);
    if (this.fewLanes) return STALL;
    // Free places first, one at a time, so that few tasks spread over all lanes.
    for (let level = 1; level <= tasksPerLane && this.backlog.queued > 0; level++) this.fill(level, -1);
    if (this.backlog.pending <= 1) return undefined;

    const idle = lanes.some((lane) => lane.load === 0 && lane.accepting);
    const spare = this.hasFreePlace;
    const moving = spare || this.backlog.queued > 0;
    let held = 0;
    for (const lane of lanes) {
      if (moving && lane.load > 1 && lane.hasUnstarted) {
        const stalled = now - lane.activeAt >= (spare ? STALL : BUSY_STALL);
        const long = idle && this.taskTime >= MOVING_COST && (lane.load - 1) * this.taskTime >= WORTH_MOVING;
        if (stalled || long) this.backlog.requeue(lane.recall(idle ? 1 : tasksPerLane));
      }
      held += lane.load;
    }
    if (this.backlog.queued > 0) {
      this.fill(1, -1);
      const share = Math.min(this.depth, Math.ceil((held + this.backlog.queued) / lanes.length));
      this.fill(Math.min(share, tasksPerLane), -1);
      this.fill(share, now - STALL);
    }
    const stuck = lanes.some((lane) => lane.load > 1 && lane.hasUnstarted);
    return stuck && this.hasFreePlace ? STALL : undefined;
  }

  /** One lane keeps up with the quickest tasks, and other quick ones gain nothing from more lanes than cores. */
  private feedFewLanes(now: number): boolean {
    const { lanes, taskTime } = this;
    if (taskTime >= QUICK_TASK || this.backlog.pending < BULK || this.tasksPerLane > 1 || this.wasMixed)
      return false;
    const quickest = taskTime < FEEDING_TIME;
    if (!quickest && (lanes.length <= 2 || lanes.length <= this.cores())) return false;
    const chosen = lanes.slice(0, quickest ? 1 : this.cores());
    const stalled = lanes.some((lane) => lane.load > 0 && now - lane.activeAt >= QUICK_STALL);
    if (stalled || chosen.length === 0 || !chosen.every((lane) => lane.accepting)) return false;
    for (const lane of chosen) this.fillLane(lane, quickest ? MOST_AHEAD : this.depth);
    return true;
  }

  private fillLane(lane: Lane<Item>, level: number): void {
    while (lane.load < level && lane.accepting) {
      const task = this.backlog.next();
      if (!task) return;
      lane.push(task);
    }
  }

  private fill(level: number, activeSince: number): void {
    for (const lane of this.lanes) if (lane.activeAt > activeSince) this.fillLane(lane, level);
  }
}
