/** The rate is taken over this many milliseconds, or over this many tasks if they took longer. */
const SPAN = 10_000;
const LEAST_TASKS = 20;
const SECONDS_KEPT = 120;

/** How fast a count has risen lately. */
export class Rate {
  /** One for each second. */
  readonly history: number[] = [];
  private readonly samples: { time: number; count: number }[];
  private recordedAt: number;

  constructor(startedAt: number) {
    this.samples = [{ time: startedAt, count: 0 }];
    this.recordedAt = startedAt;
  }

  /** Returns the rate for each second. */
  update(time: number, count: number): number {
    const { samples, history } = this;
    if (count !== samples[samples.length - 1].count) samples.push({ time, count });
    while (samples.length > 1 && time - samples[1].time >= SPAN && count - samples[1].count >= LEAST_TASKS)
      samples.shift();
    const [first] = samples;
    const rate = Number((((count - first.count) * 1000) / Math.max(time - first.time, 1)).toPrecision(4));
    this.recordedAt = Math.max(this.recordedAt, time - SECONDS_KEPT * 1000);
    for (; this.recordedAt + 1000 <= time; this.recordedAt += 1000) history.push(rate);
    history.splice(0, history.length - SECONDS_KEPT);
    return rate;
  }
}
