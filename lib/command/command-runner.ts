import { type Deferred, deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { pack } from '../codec/codec.js';
import { codeOf } from '../errors/clpr-error.js';
import { isOutOfDescriptors } from '../errors/descriptors.js';
import { addon } from '../native/addon.js';
import {
  CommandEvent,
  type CommandListener,
  Grouping,
  type NativeCommands,
  type Watcher,
} from '../native/bindings.js';
import { guardedAddon } from '../process/guardian.js';
import { stopSignal } from '../process/limits.js';
import { SIGKILL, signalName } from '../process/signals.js';
import { startError } from '../process/start-error.js';
import type { Activity, Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { type CommandStart, type CommandTask, firstWords } from './command-task.js';
import { commandFailure, describeCommand } from './outcome.js';
import { PipeWriter } from './pipe-writer.js';
import { TERMINAL_CHECK_INTERVAL, terminalError } from './terminal.js';
import { Width } from './width.js';

export interface CommandSettings {
  width: number;
  /** Otherwise the commands write to this process's own streams. */
  captured: boolean;
  terminal: boolean;
  /** Descriptors above 2 that each command gets too. */
  inherited: readonly number[];
  /** Whether a command ends without waiting for an idle process that it left with its pipes. */
  endsAtExit: boolean;
  /** Whether quick commands may be handed to the core before their turn. */
  sendsAhead: boolean;
  /** Returns how many milliseconds the next start must wait. */
  delay?(running: number): number;
  /** Called after each run of reports to the sink. */
  onReported?(): void;
}

interface Attempt {
  task: CommandTask;
  slot: number;
  start: CommandStart;
  stdin: PipeWriter | undefined;
  stopped: { reason: unknown; timer: Timer } | undefined;
}

const KILL_GRACE = 1000;
/** While commands are sent ahead, the core rings only when it runs short, so their output waits this long at most. */
const LOOK_INTERVAL = 20;
const NO_DESCRIPTOR = -2;
const NO_RESULT = pack(undefined);

/** The runner for commands. The core starts them and collects their output, on its own threads. */
export class CommandRunner implements Runner {
  private readonly attempts = new Map<number, Attempt>();
  private readonly places: Width;
  private readonly native: NativeCommands = new (guardedAddon().Commands)();
  private readonly scratch = Buffer.allocUnsafeSlow(2 ** 16);
  private readonly freeSlots: number[] = [];
  private readonly terminalCheck = Timer.every(TERMINAL_CHECK_INTERVAL, () => this.checkTerminal()).unref();
  private watcher: Watcher | undefined;
  private lookTimer: Timer | undefined;
  private delayTimer: Timer | undefined;
  private empty: Deferred<void> | undefined;
  private lastId = 0;
  private lastSlot = 0;
  private paused = false;
  private busy = false;

  constructor(
    private readonly sink: Sink,
    private readonly settings: CommandSettings,
  ) {
    this.places = new Width(settings.width, (width) => this.native.setWidth(width));
  }

  get width(): number {
    return this.places.current;
  }

  get demand(): number {
    return this.width + this.places.ahead + 1;
  }

  get running(): number {
    return Math.min(this.attempts.size, this.width);
  }

  resize(width: number): void {
    this.places.ask(width);
    this.dispatch();
  }

  /** While it is paused, commands wait once they have written about a megabyte. */
  pause(paused: boolean): void {
    this.paused = paused;
    this.listen();
  }

  dispatch(): void {
    if (this.busy) return;
    this.busy = true;
    while (this.attempts.size < this.width + this.places.ahead && this.sink.queued > 0 && this.mayStart()) {
      const task = this.sink.next();
      if (task) this.start(task as CommandTask);
    }
    this.busy = false;
    this.listen();
  }

  held(): Task[] {
    return [...this.attempts.values()].map(({ task }) => task);
  }

  activity(): Activity[] {
    return this.native.list().map(({ id, pid, duration }) => {
      const startedAt = now() - duration;
      return { pid, startedAt, tasks: [(this.attempts.get(id) as Attempt).task], since: startedAt };
    });
  }

  /** Takes back the commands that were sent ahead, and sends none from now on. */
  recallAll(): void {
    this.settings.sendsAhead = false;
    this.places.ahead = 0;
    if (!this.busy) this.look(true);
  }

  stop(task: Task, reason: unknown): boolean {
    const id = task.claim;
    const attempt = this.attempts.get(id);
    if (!attempt || !this.native.stop(id, stopSignal(reason))) return false;
    attempt.stopped ??= { reason, timer: new Timer(KILL_GRACE, () => this.native.stop(id, SIGKILL)).unref() };
    return true;
  }

  async close(): Promise<void> {
    this.delayTimer?.cancel();
    this.pause(false);
    this.empty ??= deferred();
    if (this.attempts.size > 0) await this.empty.promise;
    this.terminalCheck.cancel();
    this.pause(true);
    this.native.close();
  }

  private mayStart(): boolean {
    const delay = this.delayTimer ? 1 : (this.settings.delay?.(this.attempts.size) ?? 0);
    if (delay > 0) this.waitToStart(delay);
    return delay <= 0;
  }

  private waitToStart(delay: number): void {
    this.delayTimer ??= new Timer(delay, () => {
      this.delayTimer = undefined;
      this.dispatch();
    });
  }

  private start(task: CommandTask): void {
    const slot = this.freeSlots.shift() ?? ++this.lastSlot;
    let start: CommandStart;
    try {
      start = task.launch(slot);
    } catch (error) {
      this.freeSlots.unshift(slot);
      this.sink.cancel(task, error);
      return;
    }
    const attempt: Attempt = { task, slot, start, stdin: undefined, stopped: undefined };
    const ahead = this.attempts.size >= this.width;
    task.claim = this.lastId = (this.lastId % 2 ** 30) + 1;
    this.attempts.set(task.claim, attempt);
    try {
      this.submit(attempt, ahead);
    } catch (error) {
      this.onNotStarted(this.release(task.claim), error);
    }
  }

  private submit(attempt: Attempt, ahead: boolean): void {
    const { task } = attempt;
    const { argv, cwd, env, stdin = -1 } = attempt.start;
    const [theirs, ours] = typeof stdin === 'number' ? [stdin, undefined] : addon().pipe();
    attempt.stdin = ours === undefined ? undefined : new PipeWriter(ours);
    const { terminal, inherited, captured, endsAtExit } = this.settings;
    const fds = [theirs, 1, 2];
    for (const fd of inherited) {
      while (fds.length < fd) fds.push(NO_DESCRIPTOR);
      fds[fd] = fd;
    }
    const command = { argv, cwd, env, fds, grouping: terminal ? Grouping.sharedGroup : Grouping.ownGroup };
    this.native.submit(
      task.claim,
      command,
      ours !== undefined,
      captured,
      task.reportsStart,
      ahead,
      endsAtExit,
    );
    if (typeof stdin === 'number') return;
    // Each would hold its data and a pipe while it waited.
    this.settings.sendsAhead = false;
    attempt.stdin?.feed(stdin).catch((error) => attempt.stdin?.closed || this.stop(task, error));
  }

  private listen(): void {
    if (this.paused) {
      this.watcher?.close();
      this.watcher = undefined;
      return;
    }
    this.watcher ??= new (addon().Watcher)(this.native.bell(), false, () => this.look(false));
    this.watcher.keepAlive(this.attempts.size > 0);
    if (this.attempts.size > this.width) this.lookTimer ??= new Timer(LOOK_INTERVAL, this.onLookTime).unref();
  }

  private readonly onLookTime = (): void => {
    this.lookTimer = undefined;
    if (!this.paused) this.look(false);
  };

  private look(recall: boolean): void {
    this.busy = true;
    try {
      this.native.take(recall, this.scratch, this.onEvent);
    } finally {
      this.busy = false;
    }
    if (this.attempts.size === 0) this.empty?.resolve();
    this.settings.onReported?.();
    this.dispatch();
  }

  private readonly onEvent: CommandListener = (kind, id, code, signal, pid, duration, error) => {
    const { task, start } = this.attempts.get(id) as Attempt;
    if (kind === CommandEvent.output) task.onOutput(code as 1 | 2, this.scratch.subarray(0, signal));
    else if (kind === CommandEvent.ended) this.onEnded(this.release(id), code, signal, pid, duration);
    else if (kind === CommandEvent.notStarted) this.onNotStarted(this.release(id), error);
    else if (kind === CommandEvent.recalled) this.sink.requeue([this.release(id).task]);
    else {
      const describe = (): string => `Command ${describeCommand(firstWords(start.argv))}`;
      const residentBytes = (): number => this.native.residentBytes(id);
      // Longer than a task's, as each reading goes through the process table.
      this.sink.started(task, { pid, memoryInterval: 25, residentBytes, describe }, now());
    }
  };

  private release(id: number): Attempt {
    const attempt = this.attempts.get(id) as Attempt;
    this.attempts.delete(id);
    this.freeSlots.push(attempt.slot);
    attempt.task.claim = 0;
    attempt.stdin?.close();
    attempt.stopped?.timer.cancel();
    return attempt;
  }

  private onEnded(
    { task, start, stopped }: Attempt,
    code: number,
    signal: number,
    pid: number,
    duration: number,
  ): void {
    const exitCode = code < 0 ? undefined : code;
    this.places.onEnded(code === 0 && this.settings.sendsAhead, duration);
    task.onExit(exitCode, signal || undefined, duration);
    if (stopped) this.sink.failed(task, stopped.reason);
    else if (code === 0) this.sink.succeeded(task, NO_RESULT);
    else {
      const usage = { wallTime: duration, cpuTime: 0, maxRss: 0 };
      const exit = { pid, exitCode, signal: signal ? signalName(signal) : undefined, usage };
      this.sink.failed(task, commandFailure(firstWords(start.argv), exit, start));
    }
  }

  private onNotStarted({ task, start }: Attempt, error: unknown): void {
    const isShortage = isOutOfDescriptors(error) || codeOf(error) === 'EAGAIN';
    const wait = isShortage ? this.places.onShortage(this.running) : undefined;
    if (wait === undefined) {
      this.sink.failed(task, startError(error, { ...start, argv: firstWords(start.argv) }));
      return;
    }
    this.sink.requeue([task]);
    this.waitToStart(wait);
  }

  private checkTerminal(): void {
    for (const { id } of this.native.list().filter(({ wantsTerminal }) => wantsTerminal)) {
      const { task, start } = this.attempts.get(id) as Attempt;
      this.stop(task, terminalError(firstWords(start.argv)));
    }
  }
}
