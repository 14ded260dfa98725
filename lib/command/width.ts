import { addon } from '../native/addon.js';

/** A running command has up to three, and one that is starting has seven. */
const DESCRIPTORS_EACH = 4;
const DESCRIPTORS_SPARE = 40;
/** A command that takes longer than this many milliseconds gains nothing from being sent ahead. */
const QUICK_COMMAND = 10;
const MOST_AHEAD_EACH = 32;
/** With nothing of ours running, a shortage is another program's. It is waited out this many times, with longer pauses. */
const MOST_WAITS = 8;

/** How many commands run at once, and how many more the core holds. A shortage lowers the first for a while. */
export class Width {
  current = 1;
  ahead = 0;
  private wanted = 1;
  private waits = 0;

  constructor(
    wanted: number,
    private readonly onChange: (width: number) => void,
  ) {
    this.ask(wanted);
  }

  ask(wanted: number): void {
    const allowed = Math.floor((addon().segmentLimit() * 2 - DESCRIPTORS_SPARE) / DESCRIPTORS_EACH);
    this.wanted = Math.max(Math.min(wanted, allowed), 1);
    this.set(this.wanted);
  }

  onEnded(maySendAhead: boolean, duration: number): void {
    this.waits = 0;
    if (this.current < this.wanted) this.set(this.current + 1);
    const quick = maySendAhead && duration < QUICK_COMMAND;
    const most = Math.min(this.current * MOST_AHEAD_EACH, 1024);
    this.ahead = quick ? Math.min(this.ahead + 1, most) : maySendAhead ? this.ahead >> 1 : 0;
  }

  /** For a command that could not start for want of descriptors or processes. Returns how long to wait, or nothing to give up. */
  onShortage(running: number): number | undefined {
    this.ahead = 0;
    // One fewer than now, since each command may need processes of its own.
    this.set(Math.max(running - 1, 1));
    if (running > 0) return 1;
    return this.waits < MOST_WAITS ? 20 * 2 ** this.waits++ : undefined;
  }

  private set(width: number): void {
    this.current = width;
    this.onChange(width);
  }
}
