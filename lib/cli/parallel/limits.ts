// When a job may start, and how long and how often it may run.

import { now, Timer } from '../../async/timer.js';
import { ClprError } from '../../errors/clpr-error.js';
import type { Command, Engine, Outcome, Plan } from '../engine/plan.js';
import { sizeInBytes } from '../size.js';
import { badValue, readDuration } from './amounts.js';
import type { Settings } from './settings.js';

const LOOK_INTERVAL = 100;
/** A median of fewer jobs says too little to kill by. */
const FEWEST_FOR_MEDIAN = 3;

export type Limits = Pick<Plan<Command>, 'timeout' | 'retries' | 'maxMemory' | 'delay'>;

function startDelay(settings: Settings): Limits['delay'] {
  const gap = readDuration('--delay', settings.value('delay') ?? '0');
  const memory = settings.amount('memfree') ?? 0;
  if (gap === 0 && memory === 0) return undefined;
  const os = process.getBuiltinModule('node:os');
  if (memory > os.totalmem()) throw badValue('--memfree', "less than this machine's memory", String(memory));
  let due = 0;
  return () => {
    if (now() < due) return due - now();
    if (os.freemem() < memory) return LOOK_INTERVAL;
    due = now() + gap;
    return 0;
  };
}

export function readLimits(settings: Settings): Limits {
  const timeout = settings.value('timeout') ?? '0';
  const memory = settings.value('max-memory');
  const maxMemory = memory === undefined ? undefined : sizeInBytes(memory);
  if (memory !== undefined && !maxMemory) throw badValue('--max-memory', 'a size above 0', memory);
  return {
    timeout: timeout.endsWith('%') ? undefined : readDuration('--timeout', timeout) || undefined,
    // GNU parallel counts the first try too, and takes 0 for no end.
    retries: ((settings.amount('retries') ?? 1) || Number.POSITIVE_INFINITY) - 1,
    maxMemory,
    delay: startDelay(settings),
  };
}

/** For `--timeout 200%`: stops the jobs that run that much longer than the median of those that succeeded. */
export class RelativeTimeout {
  private readonly factor: number;
  private readonly startTimes = new Map<Command, number>();
  private readonly durations: number[] = [];

  constructor(percentage: string) {
    this.factor = Number(percentage.slice(0, -1)) / 100;
    if (!(this.factor > 0)) throw badValue('--timeout', 'a time, or a percentage such as 200%', percentage);
  }

  watch(engine: Engine): void {
    Timer.every(LOOK_INTERVAL, () => {
      if (this.durations.length < FEWEST_FOR_MEDIAN) return;
      const median = this.durations.sort((a, b) => a - b)[this.durations.length >> 1];
      for (const [command, startedAt] of this.startTimes) {
        if (now() - startedAt <= Math.max(median * this.factor, LOOK_INTERVAL)) continue;
        this.startTimes.delete(command);
        engine.stop(command, new ClprError('CLPR_TIMEOUT', 'The job ran too much longer than the others.'));
      }
    }).unref();
  }

  onStart(command: Command): void {
    this.startTimes.set(command, now());
  }

  onEnd(command: Command, { ok, replayed, duration }: Outcome): void {
    this.startTimes.delete(command);
    if (ok && !replayed) this.durations.push(duration);
  }
}
