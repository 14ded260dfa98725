/** About how much memory the items that have been read ahead may take. */
const MOST_BYTES = 16 * 2 ** 20;
const BYTES_EACH = 256;

/** Passes on runs of items. Once somebody asks how many there are, it reads ahead to find out. */
export class ReadAhead<Item> implements AsyncIterable<readonly Item[]> {
  private readonly source: AsyncIterator<readonly Item[]>;
  private readonly ready: (readonly Item[])[] = [];
  private reading: Promise<void> | undefined;
  private end: { error?: unknown } | undefined;
  private asked = false;
  private count = 0;
  private bytes = 0;

  constructor(
    runs: AsyncIterable<readonly Item[]>,
    private readonly sizeOf: (item: Item) => number,
  ) {
    this.source = runs[Symbol.asyncIterator]();
  }

  /** Nothing until the end has been seen. */
  readonly total = (): number | undefined => {
    this.asked = true;
    this.readOn();
    return this.end && this.count;
  };

  async *[Symbol.asyncIterator](): AsyncIterator<readonly Item[]> {
    for (;;) {
      const run = this.ready.shift();
      if (run) {
        this.bytes -= this.weigh(run);
        yield run;
      } else if (!this.end) await this.read();
      else if ('error' in this.end) throw this.end.error;
      else return;
    }
  }

  private weigh(run: readonly Item[]): number {
    return run.reduce((sum, item) => sum + BYTES_EACH + this.sizeOf(item), 0);
  }

  private readOn(): void {
    if (this.asked && !this.end && this.bytes < MOST_BYTES) void this.read();
  }

  private read(): Promise<void> {
    this.reading ??= this.source.next().then(
      ({ done, value }) => {
        this.reading = undefined;
        if (done) this.end = {};
        else {
          this.ready.push(value);
          this.count += value.length;
          this.bytes += this.weigh(value);
        }
        this.readOn();
      },
      (error) => {
        this.end = { error };
      },
    );
    return this.reading;
  }
}
