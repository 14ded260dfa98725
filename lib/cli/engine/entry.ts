import { wallClock } from '../../async/timer.js';
import { type CommandStart, CommandTask, firstWords } from '../../command/command-task.js';
import { describeCommand } from '../../command/outcome.js';
import { codeOf } from '../../errors/clpr-error.js';
import type { TaskSettings } from '../../runner/options.js';
import type { Command, Launch, Outcome } from './plan.js';
import { Printout } from './printer.js';
import type { Spool } from './spool.js';

export interface EntryOwner {
  /** Throws if it must not start. */
  launch(entry: Entry, slot: number): Launch;
  onOutput(entry: Entry, fd: 1 | 2, bytes: Buffer): void;
  onSettled(entry: Entry, reason: unknown): void;
}

/** One command of a batch, from the source until its output is printed. */
export class Entry extends CommandTask {
  readonly printout = new Printout();
  /** A copy of its output, for the journal. */
  readonly kept: (Spool | undefined)[] = [undefined, undefined];
  private argv: Buffer | undefined;
  readonly outcome: Outcome = {
    ok: false,
    replayed: false,
    exitCode: undefined,
    signal: undefined,
    error: undefined,
    startedAt: 0,
    duration: 0,
    outputBytes: 0,
    attempts: 0,
  };

  constructor(
    name: string,
    settings: TaskSettings,
    readonly command: Command,
    private readonly owner: EntryOwner,
  ) {
    super(name, settings);
  }

  launch(slot: number): CommandStart {
    const launch = this.owner.launch(this, slot);
    const { outcome } = this;
    this.argv = launch.argv;
    outcome.exitCode = outcome.signal = undefined;
    outcome.startedAt = wallClock();
    outcome.duration = outcome.outputBytes = 0;
    return launch;
  }

  override label(): string {
    return this.command.label?.() ?? (this.argv ? describeCommand(firstWords(this.argv)) : '');
  }

  onOutput(fd: 1 | 2, bytes: Buffer): void {
    this.outcome.outputBytes += bytes.length;
    if (!this.settled) this.owner.onOutput(this, fd, bytes);
  }

  onExit(exitCode: number | undefined, signal: number | undefined, duration: number): void {
    const { outcome } = this;
    outcome.exitCode = exitCode;
    outcome.signal = signal;
    outcome.duration = duration;
    // One that was sent ahead started later than its launch.
    outcome.startedAt = Math.max(outcome.startedAt, wallClock() - duration);
    outcome.attempts = this.attempt;
  }

  succeed(): void {
    this.outcome.ok = true;
    // It may wait long for its turn to print.
    this.argv = undefined;
    this.owner.onSettled(this, undefined);
  }

  fail(reason: unknown): void {
    if (codeOf(reason) !== 'CLPR_COMMAND_FAILED') this.outcome.error = reason;
    this.owner.onSettled(this, reason);
  }
}
