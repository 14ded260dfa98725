const LONGEST_DELAY = 2 ** 31 - 1;

/** A timeout that takes any delay. setTimeout fires at once past 24.8 days. */
export class Timer {
  #handle: NodeJS.Timeout | undefined;
  #keepsAlive = true;

  constructor(delay: number, callback: () => void) {
    this.#arm(delay, callback);
  }

  #arm(delay: number, callback: () => void): void {
    this.#handle =
      delay > LONGEST_DELAY
        ? setTimeout(() => this.#arm(delay - LONGEST_DELAY, callback), LONGEST_DELAY)
        : setTimeout(callback, Math.max(Math.ceil(delay), 0));
    if (!this.#keepsAlive) this.#handle.unref();
  }

  unref(): this {
    this.#keepsAlive = false;
    this.#handle?.unref();
    return this;
  }

  cancel(): void {
    clearTimeout(this.#handle);
  }
}

/** Milliseconds on a clock that all processes of the machine share. `performance` costs a module load. */
export function now(): number {
  const time = process.hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
