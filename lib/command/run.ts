import type { Writable } from 'node:stream';
import { onAbort } from '../async/abort.js';
import { deferred } from '../async/deferred.js';
import { deferStreamErrors } from '../async/stream.js';
import { now, Timer } from '../async/timer.js';
import { ClprError } from '../errors/clpr-error.js';
import { Grouping } from '../native/bindings.js';
import { toPath } from '../paths/path.js';
import { Child } from '../process/child.js';
import type { Exit } from '../process/exit.js';
import { stopSignal, type Watched, watchLimits } from '../process/limits.js';
import type { Place } from '../process/program-file.js';
import { SIGKILL, SIGTERM } from '../process/signals.js';
import { startError } from '../process/start-error.js';
import { type Argv, environmentFor, type SpawnOptions, type Stdio } from './options.js';
import { type CommandExit, describeCommand } from './outcome.js';
import { PipeReader, type Sink } from './pipe-reader.js';
import { PipeWriter } from './pipe-writer.js';
import { hasTerminal, TERMINAL_CHECK_INTERVAL, terminalError } from './terminal.js';
import { Wiring } from './wiring.js';

/** One or more commands joined by pipes, from their start until all have ended and their output has closed. */
export class Run implements Watched {
  /** Longer than a task's, as each reading goes through the process table. */
  readonly memoryInterval = 25;
  readonly children: Child[] = [];
  readonly stdin: PipeWriter | undefined;
  readonly stdout: PipeReader | undefined;
  readonly stderr: PipeReader | undefined;
  readonly place: Place & { env: string[] | undefined };
  /** Why it was stopped, if it was. */
  stopped: { reason: unknown } | undefined;
  /** Called when the processes have ended, though their output may still be open. */
  onExit: (() => void) | undefined;
  private readonly end = deferred<CommandExit[]>();
  private readonly cleanups: (() => void)[] = [];
  private silenceTimer: Timer | undefined;
  private finished = false;

  /** Throws CLPR_START_FAILED if nothing could start. A later stage that cannot start stops the run. */
  constructor(
    private readonly commands: readonly Argv[],
    private readonly options: SpawnOptions,
    defaultStdin: Stdio,
    sinks: [stdout: Sink, stderr: Sink],
  ) {
    deferStreamErrors(options.input);
    options.signal?.throwIfAborted();
    const cwd = options.cwd === undefined ? undefined : toPath(options.cwd);
    this.place = { cwd, env: environmentFor(options, cwd) };
    let wiring: Wiring;
    try {
      wiring = new Wiring(commands.length, options, defaultStdin);
    } catch (error) {
      throw startError(error, { argv: commands[0], cwd });
    }
    const [stdin, stdout, stderr] = wiring.ours;
    this.stdin = stdin === undefined ? undefined : new PipeWriter(stdin);
    this.stdout = this.read(stdout, sinks[0], options.stdout === 'tee' ? process.stdout : undefined);
    this.stderr = this.read(stderr, sinks[1], options.stderr === 'tee' ? process.stderr : undefined);
    this.start(wiring);
    if (this.children.length === 0) throw this.stopped?.reason;
    if (options.input !== undefined)
      this.stdin?.feed(options.input).catch((error) => this.stdin?.closed || this.stop(error, SIGKILL));
    this.watch();
  }

  get pid(): number {
    return this.children[0].pid;
  }

  residentBytes(): number {
    return this.children.reduce((sum, child) => sum + child.residentBytes(), 0);
  }

  describe(): string {
    return `Command ${this.commands.map(describeCommand).join(' | ')}`;
  }

  /** Like `stop`, after looking for an end that this process was too busy to see. */
  stopIfRunning(reason: unknown): boolean {
    for (const child of this.children) child.refresh();
    this.drain();
    return this.stop(reason, stopSignal(reason));
  }

  /** Never rejects. */
  get ended(): Promise<CommandExit[]> {
    return this.end.promise;
  }

  /** Ends every process and descendant. False if the run was over. */
  stop(reason: unknown, signal = SIGTERM): boolean {
    if (this.finished) return false;
    this.stopped ??= { reason };
    for (const child of this.children) child.terminate(this.options.killGrace ?? 1000, signal);
    this.check();
    return true;
  }

  private read(fd: number | undefined, sink: Sink, echo: Writable | undefined): PipeReader | undefined {
    const onClose = (): void => {
      sink.onClose();
      this.check();
    };
    return fd === undefined
      ? undefined
      : new PipeReader(fd, { onData: (bytes) => sink.onData(bytes), onClose }, echo);
  }

  private start(wiring: Wiring): void {
    const { commands, options, children } = this;
    const { cwd, env } = this.place;
    const grouping = (options.terminal ?? wiring.readsTerminal) ? Grouping.sharedGroup : Grouping.ownGroup;
    const childOptions = { guarded: true, endsFamily: false, onExit: () => this.onChildExit() };
    try {
      for (const [stage, argv] of commands.entries()) {
        children.push(new Child({ argv, env, cwd, fds: wiring.stages[stage], grouping }, childOptions));
      }
    } catch (error) {
      this.stop(startError(error, { argv: commands[children.length], cwd, env }), SIGKILL);
    } finally {
      wiring.closeTheirs();
    }
  }

  private watch(): void {
    const { timeout, signal, maxMemory, inactivityTimeout } = this.options;
    if (inactivityTimeout !== undefined) this.watchSilence(inactivityTimeout, inactivityTimeout);
    if (hasTerminal()) this.watchTerminal();
    if (signal) this.cleanups.push(onAbort(signal, () => this.stop(signal.reason)));
    if (timeout === undefined && maxMemory === undefined) return;
    const limits = { timeout: timeout ?? 0, maxMemory: maxMemory ?? 0 };
    this.cleanups.push(watchLimits(limits, this, undefined, now(), (error) => this.stopIfRunning(error)));
  }

  /** One timer that looks back, as setting a new one for each piece of output would cost more. */
  private watchTerminal(): void {
    const timer = Timer.every(TERMINAL_CHECK_INTERVAL, () => {
      const stage = this.children.findIndex((child) => child.wantsTerminal());
      if (stage >= 0) this.stop(terminalError(this.commands[stage]));
    }).unref();
    this.cleanups.push(() => timer.cancel());
  }

  private watchSilence(limit: number, delay: number): void {
    if (this.finished) return;
    this.silenceTimer = new Timer(delay, () => {
      const left = Math.max(this.stdout?.lastActive() ?? 0, this.stderr?.lastActive() ?? 0) + limit - now();
      if (left > 0) return this.watchSilence(limit, left);
      const message = `${this.describe()} printed nothing for ${limit} ms and was killed. Raise "inactivityTimeout" if it needs longer.`;
      this.stopIfRunning(new ClprError('CLPR_TIMEOUT', message, { pid: this.pid }));
    }).unref();
  }

  private get exited(): boolean {
    return this.children.every((child) => child.exit);
  }

  private drain(): void {
    this.stdout?.drain();
    this.stderr?.drain();
  }

  private onChildExit(): void {
    if (!this.exited) return;
    this.onExit?.();
    this.drain();
    this.check();
  }

  private check(): void {
    const open = this.stdout?.closed === false || this.stderr?.closed === false;
    // Once stopped, it does not wait for a descendant that left the group and took a pipe along.
    if (this.finished || !this.exited || (open && !this.stopped)) return;
    this.finished = true;
    this.silenceTimer?.cancel();
    for (const cleanup of this.cleanups) cleanup();
    for (const pipe of [this.stdin, this.stdout, this.stderr]) pipe?.close();
    this.end.resolve(this.children.map(({ pid, exit }) => ({ ...(exit as Exit), pid })));
  }
}
