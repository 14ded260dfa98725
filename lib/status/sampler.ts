// Works out a status from what the supervisors hold at one moment, so that a task which succeeds costs nothing.

import { now, wallClock } from '../async/timer.js';
import { identify } from '../process/identity.js';
import type { Activity } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import type { Supervisor } from '../task/supervisor.js';
import { captureItem, describeReason, shorten } from './describe.js';
import { pidNamespace } from './folders.js';
import type { Failure, RunningTask, Status, WorkerStatus } from './format.js';
import { Rate } from './rate.js';
import { UsageMeter } from './usage.js';
import type { Work } from './work.js';

// These keep a status below LARGEST_STATUS.
const MOST_FAILURES = 20;
const MOST_WORKERS = 256;
const MOST_TASKS = 512;

const sum = (numbers: number[]): number => numbers.reduce((total, number) => total + number, 0);

export class Sampler {
  stopping = false;
  private readonly rate: Rate;
  private readonly usage = new UsageMeter();
  private readonly seen = new WeakMap<Task, { attempt: number; since: number; item?: string }>();
  private readonly cwd = workingFolder();
  private identity: Status['process'] | undefined;
  private failures: Failure[] = [];
  private newFailures: (() => Failure)[] = [];

  constructor(
    private readonly work: Work,
    private readonly supervisors: readonly Supervisor[],
    private readonly startedAt: number,
  ) {
    this.rate = new Rate(startedAt);
  }

  onFailure(task: Task, reason: unknown): void {
    const [action, item, time] = [shorten(task.action), captureItem(task), wallClock()];
    this.newFailures.push(() => ({ action, item: item(), message: describeReason(reason), time }));
    if (this.newFailures.length > MOST_FAILURES) this.newFailures.shift();
  }

  sample(ended = false): Status {
    const { work, supervisors } = this;
    const [time, updatedAt] = [now(), wallClock()];
    const counts = supervisors.map((supervisor) => supervisor.counts());
    const completed =
      work.tally?.succeeded ?? sum(counts.map((count) => count.completed)) - (work.completedBefore ?? 0);
    const failed = work.tally?.failed ?? sum(counts.map((count) => count.failed));
    // Replays take no time, and would promise too early an end.
    const rate = this.rate.update(time, completed + failed - (work.tally?.replayed ?? 0));
    const activities = ended ? [] : supervisors.flatMap(({ runner }) => runner.activity?.() ?? []);
    const busy = activities.map((worker) => ({ ...worker, tasks: worker.tasks.filter(this.shows) }));
    const remote = counts.filter((_, index) => !ended && supervisors[index].runner.remote);
    const guess = work.total?.();
    const total = guess === undefined ? undefined : Math.max(guess, completed + failed);
    const left = total === undefined || rate === 0 ? undefined : (total - completed - failed) / rate;
    this.failures = [...this.failures, ...this.newFailures.splice(0).map((make) => make())].slice(
      -MOST_FAILURES,
    );
    this.identity ??= ownIdentity();
    return {
      pid: process.pid,
      name: shorten(work.name),
      kind: work.kind,
      cwd: this.cwd,
      process: this.identity,
      startedAt: Math.round(updatedAt - (time - this.startedAt)),
      updatedAt,
      completed,
      failed,
      running: sum([...busy.map(({ tasks }) => tasks.length), ...remote.map(({ running }) => running)]),
      total,
      rate,
      rates: this.rate.history,
      timeLeft: left === undefined ? undefined : Math.min(Math.round(left * 1000), 1e15),
      stopping: this.stopping,
      workers: this.describeWorkers(busy, time),
      failures: this.failures,
    };
  }

  private readonly shows = (task: Task): boolean => !task.settled && (this.work.owns?.(task) ?? true);

  /** Of more than can be shown, those that have run longest are kept. */
  private describeWorkers(all: Activity[], time: number): WorkerStatus[] {
    const sinceOf = (task: Task): number => this.seen.get(task)?.since ?? time;
    for (const { tasks, since = time } of all) {
      for (const task of tasks)
        if (this.seen.get(task)?.attempt !== task.attempt)
          this.seen.set(task, { attempt: task.attempt, since });
      tasks.sort((one, other) => sinceOf(one) - sinceOf(other));
    }
    const oldest = ({ tasks }: Activity): number => (tasks.length > 0 ? sinceOf(tasks[0]) : time);
    const shown = all.sort((one, other) => oldest(one) - oldest(other)).slice(0, MOST_WORKERS);
    this.usage.update(shown.sort((one, other) => one.startedAt - other.startedAt));
    return shown.map(({ pid, tasks, job }) => ({
      pid,
      ...this.usage.of(pid),
      tasks: tasks.slice(0, MOST_TASKS / shown.length).map((task): RunningTask => {
        const seen = this.seen.get(task) ?? { item: undefined };
        seen.item ??= captureItem(task)();
        const duration = Math.max(Math.round(time - sinceOf(task)), 0);
        return { action: shorten(task.action), item: seen.item, attempt: task.attempt, duration, job };
      }),
    }));
  }
}

function ownIdentity(): Status['process'] {
  const { started = 0, boot } = identify(process.pid);
  return { started, boot, namespace: pidNamespace() };
}

function workingFolder(): string {
  try {
    return process.cwd();
  } catch {
    // It has been removed.
    return '';
  }
}
