// All of clpr's timers and clocks. They are taken as clpr loads, so that a test which mocks them later stops nothing.

import { ClprError } from '../errors/clpr-error.js';

const LONGEST_DELAY = 2 ** 31 - 1;

function currentTimers() {
  const { hrtime, nextTick } = process;
  return { setTimeout, clearTimeout, setImmediate, clearImmediate, hrtime, nextTick, date: Date.now };
}

let timers: ReturnType<typeof currentTimers> = currentTimers();
let checked = false;

/** The event loop lists real timers among its resources, and knows nothing of mocked ones. */
function timersAreReal(): boolean {
  const count = (): number => process.getActiveResourcesInfo().length;
  const before = count();
  const [timeout, immediate] = [timers.setTimeout(count, LONGEST_DELAY), timers.setImmediate(count)];
  const added = count() - before;
  timers.clearTimeout(timeout);
  timers.clearImmediate(immediate);
  return added >= 2;
}

/** Throws if the timers were mocked before clpr loaded, and still are. Work would never start. */
export function checkTimers(): void {
  if (checked) return;
  checked = timersAreReal();
  if (checked) return;
  timers = currentTimers();
  checked = timersAreReal();
  if (checked) return;
  throw new ClprError(
    'CLPR_START_FAILED',
    'The timers were mocked before clpr was imported, so it has no real setTimeout and setImmediate. ' +
      'Import clpr first, and then mock them.',
  );
}

/** A timeout that takes any delay. setTimeout fires at once past 24.8 days. */
export class Timer {
  #handle: NodeJS.Timeout | undefined;
  #keepsAlive = true;

  constructor(delay: number, callback: () => void) {
    this.#arm(delay, callback);
  }

  /** Calls back after each interval, until it is cancelled. */
  static every(interval: number, callback: () => void): Timer {
    const tick = (): void => {
      timer.#arm(interval, tick);
      callback();
    };
    const timer: Timer = new Timer(interval, tick);
    return timer;
  }

  #arm(delay: number, callback: () => void): void {
    const { setTimeout } = timers;
    this.#handle =
      delay > LONGEST_DELAY
        ? setTimeout(() => this.#arm(delay - LONGEST_DELAY, callback), LONGEST_DELAY)
        : setTimeout(callback, Math.max(Math.ceil(delay), 0));
    if (!this.#keepsAlive) this.#handle.unref();
  }

  keepAlive(on: boolean): this {
    this.#keepsAlive = on;
    if (on) this.#handle?.ref();
    else this.#handle?.unref();
    return this;
  }

  unref(): this {
    return this.keepAlive(false);
  }

  cancel(): void {
    timers.clearTimeout(this.#handle);
  }
}

/** Milliseconds on a clock that all processes of the machine share. `performance` costs a module load. */
export function now(): number {
  const time = timers.hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

/** Milliseconds since 1970. */
export function wallClock(): number {
  return timers.date();
}

/** Calls back on the next turn of the event loop, after I/O. */
export function onNextTurn(callback: () => void): NodeJS.Immediate {
  return timers.setImmediate(callback);
}

/** Calls back before the event loop turns, as process.nextTick does. */
export function onNextTick(callback: () => void): void {
  timers.nextTick(callback);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => onNextTurn(resolve));
}
