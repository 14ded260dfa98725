import type { Readable, Writable } from 'node:stream';
import { ignore } from '../async/abort.js';
import { onNextTurn } from '../async/timer.js';
import { type WaitOptions, waitRules, waitWithin } from '../async/wait.js';
import { checkOptions, invalid } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { SIGKILL, type Signal, signalName, signalNumber } from '../process/signals.js';
import { splitLines } from './lines.js';
import { type Argv, checkArgv, type SpawnOptions, spawnRules } from './options.js';
import { type CommandExit, commandFailure, describeCommand } from './outcome.js';
import { OutputStream } from './output-stream.js';
import type { PipeWriter } from './pipe-writer.js';
import { Run } from './run.js';

/**
 * A command that `spawn` started. Disposing it ends the command, and waits for that. A stream that is not a
 * pipe is already closed.
 */
export interface Subprocess extends AsyncDisposable {
  /** The command's process id. */
  readonly pid: number;
  /** Writes to the command's stdin. It is already closed if `input` was given. */
  readonly stdin: Writable;
  /** The command's stdout. Read it or set it to `ignore`, as a command blocks when its pipe is full. */
  readonly stdout: Readable;
  /** The command's stderr. Read it or set it to `ignore`, as a command blocks when its pipe is full. */
  readonly stderr: Readable;
  /**
   * Returns whether the command's own process is still running.
   * @example if (child.isAlive()) child.kill();
   */
  isAlive(): boolean;
  /**
   * Sends a signal to the command and its descendants, and returns false if all had ended. SIGTERM, the
   * default, is followed by SIGKILL after `killGrace`. Other signals are only delivered.
   * @example child.kill('SIGHUP');
   */
  kill(signal?: Signal): boolean;
  /**
   * Waits until the command has ended and its output has closed, and returns how it ended. If it did not exit
   * with 0, this rejects with `CLPR_COMMAND_FAILED`, or with `CLPR_KILLED` if `kill` ended it, unless
   * `reject` is false. Giving up leaves the command running.
   * @example const { usage } = await child.wait({ timeout: 5000 });
   */
  wait(options?: WaitOptions): Promise<CommandExit>;
  /**
   * Returns the lines of stdout as they come, without their LF or CRLF. After the last, it throws what `wait`
   * would. Leaving the loop early ends the command. If nothing reads `stderr`, only its last 64 KiB are kept,
   * so it cannot block the command. It can be called once.
   * @example for await (const line of spawn(['git', 'ls-files']).lines()) console.log(line);
   */
  lines(): AsyncIterableIterator<string>;
}

function inputStream(writer: PipeWriter | undefined): Writable {
  const broken = (): Error =>
    Object.assign(new Error('EPIPE: the command has closed its stdin.'), { code: 'EPIPE' });
  const stream = new (process.getBuiltinModule('node:stream').Writable)({
    highWaterMark: 2 ** 16,
    write: (bytes: Buffer, _, done) =>
      void writer?.write(bytes).then((whole) => done(whole ? null : broken())),
    final(done): void {
      writer?.close();
      done();
    },
    destroy(error, done): void {
      writer?.close();
      done(error);
    },
  });
  // A command may stop reading when it likes. Only those who listen hear of it.
  stream.on('error', ignore);
  return writer ? stream : stream.destroy();
}

/**
 * Starts a command, with no shell, and returns a handle with its streams. It throws `CLPR_START_FAILED` if
 * the command cannot start.
 * @example
 * const find = spawn(['find', '.'], { stderr: 'inherit' });
 * for await (const chunk of find.stdout) process.stdout.write(chunk);
 * await find.wait();
 */
export function spawn(argv: Argv, given?: SpawnOptions): Subprocess {
  checkArgv('spawn()', argv);
  const options = checkOptions('spawn()', given, spawnRules);
  const stdoutSink = new OutputStream(() => run.stdout);
  const stderrSink = new OutputStream(() => run.stderr);
  const [stdout, stderr] = [stdoutSink.stream, stderrSink.stream];
  const run: Run = new Run([argv], options, 'pipe', [stdoutSink, stderrSink]);
  const stdin = inputStream(options.input === undefined ? run.stdin : undefined);
  const [child] = run.children;
  const { pid } = child;
  if (!run.stdout) stdout.push(null);
  if (!run.stderr) stderr.push(null);
  // Later, so that an end() in progress is not reported as cut short.
  run.onExit = () => onNextTurn(() => stdin.destroy());
  const byKill = Symbol();
  const sent = new Set<NodeJS.Signals | undefined>();

  const kill = (signal: Signal = 'SIGTERM'): boolean => {
    const number = signalNumber(signal);
    const name = signalName(number);
    child.refresh();
    sent.add(name);
    // Other signals may mean "reload" or "pause".
    if (name !== 'SIGTERM' && name !== 'SIGKILL') {
      const reached = child.signal(number);
      // As a shell does, or a stopped command would never act on these.
      if (name === 'SIGINT' || name === 'SIGHUP') child.signal(signalNumber('SIGCONT'));
      return reached;
    }
    return run.stop(byKill, number) || child.signal(SIGKILL);
  };

  const outcomeOf = ([exit]: CommandExit[], stderrTail?: Buffer): CommandExit => {
    if (run.stopped && run.stopped.reason !== byKill) throw run.stopped.reason;
    if (exit.exitCode === 0 || options.reject === false) return exit;
    if (!run.stopped && !sent.has(exit.signal)) throw commandFailure(argv, exit, run.place, stderrTail);
    const { exitCode, signal } = exit;
    throw new ClprError('CLPR_KILLED', `Command was ended by kill(): ${describeCommand(argv)}`, {
      pid,
      exitCode,
      signal,
    });
  };

  const wait = async (limits?: WaitOptions): Promise<CommandExit> => {
    const { timeout, signal } = checkOptions('wait()', limits, waitRules);
    signal?.throwIfAborted();
    const timedOut = (): ClprError => {
      const message = `Command had not ended after ${timeout} ms, and goes on: ${describeCommand(argv)}\nWait again, or kill it.`;
      return new ClprError('CLPR_TIMEOUT', message, { pid });
    };
    return outcomeOf(await waitWithin(run.ended, { timeout, signal }, timedOut));
  };

  const dispose = async (): Promise<void> => {
    kill();
    await run.ended;
  };

  async function* readLines(): AsyncGenerator<string, void> {
    let complete = false;
    try {
      yield* splitLines(stdout);
      complete = true;
    } finally {
      if (!complete) await dispose();
    }
    outcomeOf(await run.ended, stderrSink.tail);
  }

  let linesTaken = false;
  const lines = (): AsyncIterableIterator<string> => {
    if (!run.stdout) throw invalid(`lines() needs "stdout" to be 'pipe' or 'tee'. Leave that option out.`);
    if (linesTaken)
      throw invalid('lines() was already called for this command. Keep the iterator that it returned.');
    linesTaken = true;
    stderrSink.dropUnread();
    return readLines();
  };

  return {
    pid,
    stdin,
    stdout,
    stderr,
    isAlive: () => child.isAlive(),
    kill,
    wait,
    lines,
    [Symbol.asyncDispose]: dispose,
  };
}
