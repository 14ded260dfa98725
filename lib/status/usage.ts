import { now } from '../async/timer.js';
import { addon } from '../native/addon.js';
import type { Activity } from '../runner/runner.js';
import type { WorkerStatus } from './format.js';

/** A reading goes through the process table, so the next waits this many times as long as it took. */
const PAUSE_FACTOR = 250;
const LONGEST_PAUSE = 10_000;

type Reading = Pick<WorkerStatus, 'cpu' | 'memory'> & { cpuTime: number; time: number };

/** The CPU and memory of workers, each with its descendants. */
export class UsageMeter {
  private readings = new Map<number, Reading>();
  private nextAt = 0;

  update(workers: readonly Activity[]): void {
    const time = now();
    if (time < this.nextAt || workers.length === 0) return;
    const before = process.cpuUsage();
    const usages = addon().treeUsage(workers.map(({ pid }) => pid));
    const { user, system } = process.cpuUsage(before);
    // The lesser, as waiting for a core and the work of other threads are not its cost.
    this.nextAt =
      time + Math.min(Math.min(now() - time, (user + system) / 1000) * PAUSE_FACTOR, LONGEST_PAUSE);
    const entries = workers.map(({ pid, startedAt }, index): [number, Reading] => {
      const { cpuTime, memory } = usages[index];
      const last = this.readings.get(pid) ?? { cpuTime: 0, time: startedAt };
      const cpu = Math.round((Math.max(cpuTime - last.cpuTime, 0) * 100) / Math.max(time - last.time, 10));
      return [pid, { cpu, memory, cpuTime, time }];
    });
    this.readings = new Map(entries);
  }

  /** Nothing for a worker that is newer than the last reading. */
  of(pid: number): Pick<WorkerStatus, 'cpu' | 'memory'> {
    const { cpu, memory } = this.readings.get(pid) ?? {};
    return { cpu, memory };
  }
}
