// What a front end (`clpr each`, `parallel` or `xargs`) tells the command engine, and what it hears back.

import type { Tally } from '../../batch/tally.js';
import type { CommandStart } from '../../command/command-task.js';
import type { TaskOptions } from '../../runner/options.js';

export { packWords } from '../../command/command-task.js';

/** How one attempt at a command starts. */
export interface Launch extends CommandStart {
  /** Printed on stdout before its output, with no tag. */
  heading?: Buffer;
  /** Printed before each line of its stdout and stderr. */
  tag?: Buffer;
}

export interface Command {
  /** Called for each attempt. `slot` is from 1, and unique among running commands if the plan has `startsOnTime`. */
  launch(slot: number): Launch;
  /** Plain data that identifies it in a journal. Needed only if the plan has one. */
  readonly key?: unknown;
  /** What it runs, for people. Without it, that is the words of its last launch. */
  label?(): string;
  /** Gets each piece of its output as it comes, for every attempt. The bytes hold only during the call. */
  onOutput?(fd: 1 | 2, bytes: Buffer): void;
}

/** How the last attempt at a command ended. */
export interface Outcome {
  /** It exited with 0, or the journal had it. */
  ok: boolean;
  /** It came from the journal, and did not run. */
  replayed: boolean;
  exitCode: number | undefined;
  /** The number of the signal that ended it. */
  signal: number | undefined;
  /**
   * Why it failed, if not by its own doing: CLPR_START_FAILED (whose `cause` has the system's `code`), CLPR_TIMEOUT,
   * CLPR_MEMORY_LIMIT, CLPR_KILLED if it tried to use the terminal, or what `launch` threw.
   */
  error: unknown;
  /** Milliseconds since 1970. */
  startedAt: number;
  duration: number;
  /** Of stdout and stderr together. */
  outputBytes: number;
  attempts: number;
}

export interface Plan<Item extends Command>
  extends Pick<TaskOptions, 'timeout' | 'retries' | 'retryDelay' | 'maxMemory'> {
  /** The name in events and in the journal, such as `clpr each`. */
  name: string;
  /** What its published status has after the name. */
  command: string;
  /** Where to count the commands as they end. */
  tally?: Tally;
  /** How many commands there are, if that is known by now. */
  total?(): number | undefined;
  /** How many run at once. It may be Infinity; a shortage of descriptors or processes lowers it. */
  width: number;
  /** Whether output is printed in the order of the commands, or of their ends. */
  ordered: boolean;
  /**
   * - `whole`: a command's stdout and then its stderr, once it has ended.
   * - `stdout`: the same bytes, but the oldest command's stdout is printed as it comes. Needs `ordered`, or a width of 1.
   * - `both`: so is its stderr.
   * - `lines`: each whole line as it comes; with `ordered`, only those of the oldest command.
   * - `direct`: the commands write to this process's own streams, with no order, tag or journal of their output.
   * - `none`: only each command's `onOutput` gets it.
   *
   * With `whole`, `stdout` and `both`, the output of an attempt that is retried is dropped.
   */
  output: 'whole' | 'stdout' | 'both' | 'lines' | 'direct' | 'none';
  /** Lets the commands read the terminal. */
  terminal?: boolean;
  /** Descriptors above 2 that each command gets too. */
  inherited?: readonly number[];
  /** A command ends without waiting for an idle process that it left with its pipes, whose output is dropped. */
  endsAtExit?: boolean;
  /**
   * Each `launch` is called just as its command starts, with its true slot, and after the `onEnd` of each that ended
   * before. Otherwise quick commands are prepared in advance, and only a failure is heard of before the next starts.
   */
  startsOnTime?: boolean;
  /** Asked before each start, which implies `startsOnTime`. Returns how many milliseconds to wait before asking again, or 0. */
  delay?(running: number): number;
  /** The path of a journal. A command that succeeded there is not run, and its output is printed again. */
  journal?: string;
  /** The path of a trace to write. */
  trace?: string;
  /** Called as each command ends for good, before its output is printed. It may call `halt`. */
  onEnd?(command: Item, outcome: Outcome): void;
  /** Called once a command's output has been printed. A command that `halt` killed gets neither call. */
  onPrinted?(command: Item, outcome: Outcome): void;
  /** Called when a signal is ending this process, after the output of the commands that had ended. */
  onInterrupt?(signal: NodeJS.Signals): void;
}

/** A running batch of commands. `startCommands` returns one. */
export interface Engine {
  /**
   * Resolves when all have ended and their output is printed. Rejects, after printing the output of those that
   * ended, with what the source or a callback threw, or with CLPR_LIMIT if the disk is full.
   */
  readonly done: Promise<void>;
  /** The labels of the commands that are running. */
  readonly running: string[];
  /** Changes `width`, to 1 at least. */
  resize(width: number): void;
  /** Starts no more commands. With `kill`, it also ends those that run, and drops their unprinted output. */
  halt(kill: boolean): void;
  /** Ends the command's attempt, if it is running. The attempt fails with `reason`, and may be retried. */
  stop(command: Command, reason: unknown): void;
}
