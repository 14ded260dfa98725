import { now, Timer } from '../async/timer.js';
import { addon } from '../native/addon.js';
import type { NativeChild, NativeCommand, Watcher } from '../native/bindings.js';
import { type Exit, watchExit } from './exit.js';
import { guardedAddon } from './guardian.js';
import { SIGKILL, SIGTERM, signalName, signalNumber } from './signals.js';

export interface ChildOptions {
  /** Whether it ends when this process does. */
  guarded: boolean;
  /** Whether its descendants end when it does. Otherwise they last until this process ends. */
  endsFamily: boolean;
  /** Descriptors that only the child needs. They are closed here, whether or not it starts. */
  handOver?: number[];
  onExit(exit: Exit): void;
}

/** A process and its descendants. Workers, jobs and commands are all one of these. */
export class Child {
  readonly pid: number;
  exit: Exit | undefined;
  private readonly native: NativeChild;
  private readonly watcher: Watcher;
  private readonly startedAt = now();
  private readonly onExit: (exit: Exit) => void;
  private endsFamily: boolean;
  private killTimer: Timer | undefined;

  /** Starts a command, or adopts a running process. Throws the system's error. */
  constructor(commandOrPid: NativeCommand | number, { guarded, endsFamily, handOver, onExit }: ChildOptions) {
    try {
      this.native = new (guardedAddon().Child)(commandOrPid, guarded);
    } finally {
      for (const fd of handOver ?? []) addon().close(fd);
    }
    this.pid = this.native.pid();
    this.endsFamily = endsFamily;
    this.onExit = onExit;
    try {
      this.watcher = watchExit(this.pid, () => onExit(this.reap()));
    } catch (error) {
      this.native.reap(true);
      throw error;
    }
  }

  private reap(): Exit {
    this.killTimer?.cancel();
    const { code, signal, cpuTime, maxRss } = this.native.reap(this.endsFamily);
    this.exit = {
      exitCode: code < 0 ? undefined : code,
      signal: signal === 0 ? undefined : signalName(signal),
      usage: { wallTime: now() - this.startedAt, cpuTime, maxRss },
    };
    return this.exit;
  }

  isAlive(): boolean {
    return this.native.running();
  }

  /** The system has stopped it, for using the terminal from the background. */
  wantsTerminal(): boolean {
    return this.native.wantsTerminal();
  }

  /** Reports an exit now, for callers that never let the event loop turn. */
  refresh(): void {
    if (this.exit || this.isAlive()) return;
    this.watcher.close();
    this.onExit(this.reap());
  }

  /** Lets go of a process that is not our child. */
  forget(): void {
    this.watcher.close();
  }

  /** Reaches the descendants too. False if none of them was left. */
  signal(number: number): boolean {
    return this.native.signal(number);
  }

  /** Sends the signal now, and SIGKILL when the process has ended or the grace is over. */
  terminate(grace: number, number = SIGTERM): boolean {
    if (this.exit) return this.signal(SIGKILL);
    this.killAfter(grace);
    const reached = this.signal(number);
    // A stopped process acts on no other signal.
    if (number !== SIGKILL) this.signal(signalNumber('SIGCONT'));
    return reached;
  }

  killAfter(grace: number): void {
    if (this.exit) return;
    this.endsFamily = true;
    this.killTimer ??= new Timer(grace, () => this.signal(SIGKILL)).unref();
  }

  /** Of the whole family. It reads the process table, so it costs about a millisecond. */
  residentBytes(): number {
    return this.native.residentBytes();
  }

  setGuarded(on: boolean): void {
    this.native.setGuarded(on);
  }

  keepAlive(on: boolean): void {
    this.watcher.keepAlive(on);
  }
}
