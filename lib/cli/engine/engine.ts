// The one engine behind `clpr each`, `parallel` and `xargs`: it feeds commands to a supervisor, and prints their output.

import { ignore } from '../../async/abort.js';
import { type Deferred, deferred } from '../../async/deferred.js';
import { nextTurn } from '../../async/timer.js';
import { Tally } from '../../batch/tally.js';
import { Codec } from '../../codec/codec.js';
import { CommandRunner } from '../../command/command-runner.js';
import { ClprError } from '../../errors/clpr-error.js';
import { onShutdown } from '../../process/shutdown.js';
import { type TaskSettings, taskSettings } from '../../runner/options.js';
import { Monitor } from '../../status/monitor.js';
import { Trace } from '../../status/trace.js';
import { Supervisor } from '../../task/supervisor.js';
import { isUnderNohup } from '../nohup.js';
import { output } from '../output.js';
import { Entry, type EntryOwner } from './entry.js';
import { OutputJournal } from './output-journal.js';
import type { Command, Engine, Launch, Plan } from './plan.js';
import { Printer, Printout } from './printer.js';
import { appendTo, Storage } from './spool.js';

type Source<Item> = AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>;

const LIVE_STREAMS = { whole: 0, direct: 0, none: 0, stdout: 1, both: 2, lines: 2 };
/** Replays wait for nothing. After this many, timers and signals get a turn. */
const REPLAYS_PER_TURN = 1024;

class CommandBatch implements Engine, EntryOwner {
  readonly done: Promise<void>;
  private readonly storage = new Storage();
  private readonly printer = new Printer(this.storage, () => this.advance());
  private readonly unsettled = new Set<Entry>();
  private readonly settings: TaskSettings;
  private readonly supervisor: Supervisor;
  private readonly runner: CommandRunner;
  private readonly journal: OutputJournal | undefined;
  private readonly tally: Tally;
  private readonly monitor: Monitor;
  private readonly ordered: boolean;
  private readonly halting = new ClprError('CLPR_KILLED', 'The batch was stopped.');
  private readonly finished = deferred();
  private room: Deferred<void> | undefined;
  private failure: { error: unknown } | undefined;
  private exhausted = false;
  private halted = false;
  private killed = false;
  private interrupted = false;

  constructor(
    source: Source<Command>,
    private readonly plan: Plan<Command>,
  ) {
    const { name, width, timeout, retries, retryDelay, maxMemory } = plan;
    this.settings = taskSettings({ timeout, retries, retryDelay, maxMemory });
    this.journal = plan.journal === undefined ? undefined : new OutputJournal(plan.journal, name);
    // One at a time is in order anyway, and so may be printed live.
    this.ordered = plan.output !== 'direct' && (plan.ordered || (width === 1 && !retryDelay));
    const settings = {
      width,
      captured: plan.output !== 'direct',
      // In this process's group, they would not outlive a hang-up.
      terminal: plan.terminal === true && !isUnderNohup(),
      inherited: plan.inherited ?? [],
      endsAtExit: plan.endsAtExit ?? false,
      sendsAhead: !plan.startsOnTime && !plan.delay && plan.trace === undefined,
      delay: plan.delay && ((running: number) => (this.halted ? 0 : (plan.delay?.(running) ?? 0))),
      onReported: () => this.advance(),
    };
    this.supervisor = new Supervisor((sink) => new CommandRunner(sink, settings), new Codec({}));
    this.runner = this.supervisor.runner as CommandRunner;
    // It closes as this process exits.
    if (plan.trace !== undefined) this.supervisor.observer = new Trace(plan.trace).byLane('place');
    this.tally = plan.tally ?? new Tally();
    this.monitor = new Monitor({
      name: `${name} ${plan.command}`.trim(),
      kind: 'batch',
      tally: this.tally,
      total: plan.total,
      owns: (_, reason) => reason !== this.halting,
    }).watch(this.supervisor);
    this.done = this.run(source);
  }

  get running(): string[] {
    return this.runner.activity().map(({ tasks }) => (tasks[0] as Entry).label());
  }

  resize(width: number): void {
    this.runner.resize(width);
    this.advance();
  }

  halt(kill: boolean): void {
    this.halted = this.exhausted = true;
    this.killed ||= kill;
    this.runner.recallAll();
    // Those that wait go first, so that none takes the place of one that is killed.
    for (const entry of this.unsettled) if (entry.claim === 0) this.supervisor.cancel(entry, this.halting);
    if (kill) for (const entry of [...this.unsettled].reverse()) this.supervisor.cancel(entry, this.halting);
    void Promise.resolve().then(() => this.advance());
  }

  stop(command: Command, reason: unknown): void {
    for (const entry of this.unsettled) if (entry.command === command) this.runner.stop(entry, reason);
  }

  launch(entry: Entry, slot: number): Launch {
    if (this.halted) throw this.halting;
    const { printout, attempt, kept } = entry;
    const mode = this.plan.output;
    const launch = entry.command.launch(slot);
    if (mode !== 'lines') printout.clear();
    for (const spool of kept) spool?.clear();
    printout.tag = launch.tag;
    printout.heading = launch.heading;
    const isLast = attempt > this.settings.retries;
    printout.live = this.ordered && (isLast || mode === 'lines') ? LIVE_STREAMS[mode] : 0;
    if (launch.heading && !this.ordered && (mode === 'lines' || mode === 'direct')) {
      this.printer.add(Object.assign(new Printout(), { heading: launch.heading, complete: true }));
      printout.heading = undefined;
    }
    if (launch.heading) this.guard(() => this.printer.print());
    return launch;
  }

  onOutput(entry: Entry, fd: 1 | 2, bytes: Buffer): void {
    this.guard(() => {
      entry.command.onOutput?.(fd, bytes);
      if (this.plan.output === 'none') return;
      if (this.plan.output === 'lines' && !this.ordered) this.printer.writeLines(entry.printout, fd, bytes);
      else this.printer.write(entry.printout, fd, bytes);
      if (this.journal) appendTo(entry.kept, fd, bytes, this.storage);
    });
  }

  onSettled(entry: Entry, reason: unknown): void {
    const { printout, command, outcome } = entry;
    const { plan } = this;
    this.unsettled.delete(entry);
    printout.complete = true;
    if (!this.ordered) this.printer.add(printout);
    // One that was waiting for another try keeps the failure that it had.
    const hadFailed = outcome.attempts > 0 && entry.claim === 0 && outcome.exitCode !== outcome.signal;
    if (reason === this.halting && (this.killed || !hadFailed)) printout.clear();
    else {
      if (reason === this.halting) outcome.error = undefined;
      if (outcome.ok && !outcome.replayed) this.guard(() => this.journal?.record(command.key, entry.kept));
      this.tally.count(outcome.ok, outcome.replayed);
      if (plan.onPrinted) printout.onPrinted = () => this.guard(() => plan.onPrinted?.(command, outcome));
      this.guard(() => plan.onEnd?.(command, outcome));
    }
    for (const spool of entry.kept) spool?.clear();
    // Now, so that the next command's output need not wait in a spool.
    this.guard(() => this.printer.print());
  }

  private async run(source: Source<Command>): Promise<void> {
    const unregister = onShutdown((signal) => signal && this.interrupt(signal));
    // Not awaited, as it may be waiting for input that never comes.
    void this.feed(source);
    await this.finished.promise;
    this.monitor.close();
    await this.runner.close();
    await this.journal?.close();
    this.storage.close();
    // The signal is about to end this process.
    if (this.interrupted) await new Promise(ignore);
    unregister();
    if (this.failure) throw this.failure.error;
  }

  private async feed(source: Source<Command>): Promise<void> {
    // So that callbacks find the engine that `startCommands` returned.
    await undefined;
    let replays = 0;
    try {
      for await (const commands of source) {
        for (const command of commands) {
          while (!this.halted && !this.hasRoom()) {
            this.room = deferred();
            await this.room.promise;
          }
          if (this.halted) return;
          if (this.admit(command) && ++replays % REPLAYS_PER_TURN === 0) await nextTurn();
        }
      }
    } catch (error) {
      // The commands before the fault still run.
      if (!this.halted) this.failure ??= { error };
    } finally {
      this.exhausted = true;
      this.advance();
    }
  }

  private hasRoom(): boolean {
    return this.supervisor.pending < this.runner.demand && !this.printer.blocked;
  }

  /** Returns true if the journal had it. */
  private admit(command: Command): boolean {
    const entry = new Entry(this.plan.name, this.settings, command, this);
    const { printout, outcome } = entry;
    this.unsettled.add(entry);
    if (this.ordered) this.printer.add(printout);
    try {
      outcome.replayed =
        this.journal?.replay(command.key, (fd, bytes) => this.printer.write(printout, fd, bytes)) ?? false;
      if (outcome.replayed) ({ tag: printout.tag, heading: printout.heading } = command.launch(1));
    } catch (error) {
      entry.settled = true;
      entry.fail(this.halting);
      throw error;
    }
    if (outcome.replayed) {
      outcome.exitCode = 0;
      entry.succeed();
    } else {
      this.supervisor.submit(entry);
      this.supervisor.flush();
    }
    return outcome.replayed;
  }

  /** For what may throw in the middle of the runner's reports: a callback, or a full disk. */
  private guard(body: () => void): void {
    try {
      body();
    } catch (error) {
      this.failure ??= { error };
      if (!this.killed) this.halt(true);
    }
  }

  private advance(): void {
    const { printer, room } = this;
    this.guard(() => printer.print());
    // A slow reader holds the commands up, unless that could make them run out of time.
    if (this.unsettled.size > 0)
      this.runner.pause(printer.blocked && this.storage.isFilling && this.settings.timeout === 0);
    if (room && (this.halted || this.hasRoom())) {
      this.room = undefined;
      room.resolve();
    }
    if (this.exhausted && this.unsettled.size === 0 && printer.empty) this.finished.resolve();
  }

  private async interrupt(signal: NodeJS.Signals): Promise<void> {
    this.interrupted = true;
    // Takes the reports of commands that have just ended.
    this.runner.recallAll();
    this.halt(true);
    await output.unlessStuck(this.finished.promise);
    this.plan.onInterrupt?.(signal);
  }
}

/** Runs the commands. The source yields them in runs, and is read only as fast as they start. */
export function startCommands<Item extends Command>(source: Source<Item>, plan: Plan<Item>): Engine {
  return new CommandBatch(source, plan);
}
