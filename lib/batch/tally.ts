import { now } from '../async/timer.js';

/** A batch's counts so far. */
export class Tally {
  succeeded = 0;
  failed = 0;
  /** Of those that succeeded. */
  replayed = 0;
  private readonly startedAt = now();

  get elapsed(): number {
    return now() - this.startedAt;
  }

  /** For an item that was counted as a success, and has failed after all. */
  countAsFailed(): void {
    this.succeeded--;
    this.failed++;
  }

  count(succeeded: boolean, replayed: boolean): void {
    if (succeeded) this.succeeded++;
    else this.failed++;
    if (replayed) this.replayed++;
  }
}

export function formatRate(rate: number): string {
  if (rate > 0 && rate < 0.1) return `${(rate * 60).toPrecision(2)}/min`;
  return `${rate < 10 ? rate.toFixed(1) : formatCount(rate)}/s`;
}

export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}
