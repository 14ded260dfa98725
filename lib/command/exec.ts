import { checkOptions, invalid } from '../errors/check.js';
import { ClprError, show } from '../errors/clpr-error.js';
import { type Argv, checkArgv, type ExecOptions, execRules } from './options.js';
import { type CommandExit, commandFailure, decidingStage, describeCommand } from './outcome.js';
import type { Sink } from './pipe-reader.js';
import { Run } from './run.js';

/** How a command ended, and what it wrote. */
export interface ExecResult<Output = string> extends CommandExit {
  /** What the command wrote to stdout, whole unless `trim` is set. It is empty if stdout was not a pipe. */
  stdout: Output;
  /** What the command wrote to stderr, whole unless `trim` is set. It is empty if stderr was not a pipe of its own. */
  stderr: Output;
}

/**
 * How a pipeline ended. `pid`, `exitCode` and `signal` are those of the last stage that failed, or else of
 * the last stage. `usage` has the longest `wallTime`, and the sums of `cpuTime` and `maxRss`.
 */
export interface PipelineResult<Output = string> extends ExecResult<Output> {
  /** How each stage ended, in the order of the commands. */
  stages: CommandExit[];
}

/** The options of a command whose output is returned as strings. */
type AsText = ExecOptions & { encoding?: 'utf8' };
/** The options of a command whose output is returned as Buffers. */
type AsBytes = ExecOptions & { encoding: 'buffer' };

const LONGEST_STRING = 2 ** 29 - 24;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

class Collector implements Sink {
  private readonly chunks: Buffer[] = [];
  private size = 0;

  constructor(
    private readonly limit: number,
    private readonly onExcess: () => void,
  ) {}

  onData(bytes: Buffer): boolean {
    const room = this.limit - this.size;
    this.size += bytes.length;
    if (room > 0) this.chunks.push(Buffer.from(bytes.subarray(0, room)));
    if (room >= 0 && bytes.length > room) this.onExcess();
    return this.size <= this.limit;
  }

  onClose(): void {}

  output(encoding: 'utf8' | 'buffer', trim: boolean): string | Buffer {
    if (encoding === 'utf8' && this.size === 0) return '';
    let bytes = Buffer.concat(this.chunks);
    if (trim && bytes.at(-1) === LINE_FEED)
      bytes = bytes.subarray(0, bytes.at(-2) === CARRIAGE_RETURN ? -2 : -1);
    return encoding === 'buffer' ? bytes : bytes.toString();
  }
}

/** @internal Runs the commands, and gathers their output. `onStart` is called before this returns. */
export async function collect(
  commands: readonly Argv[],
  options: ExecOptions,
  onStart?: (run: Run) => void,
): Promise<PipelineResult<string | Buffer>> {
  const { encoding = 'utf8', maxBuffer = 100 * 2 ** 20, reject = true, trim = false } = options;
  const limit = Math.min(maxBuffer, encoding === 'utf8' ? LONGEST_STRING : 2 ** 32);
  const collector = (name: string): Collector =>
    new Collector(limit, () => {
      const message =
        `Command wrote more than ${limit} bytes to ${name}, and was killed: ${commands.map(describeCommand).join(' | ')}\n` +
        'Raise "maxBuffer", or read it as a stream with spawn().';
      run.stop(new ClprError('CLPR_LIMIT', message, { pid: run.pid }));
    });
  const sinks: [Collector, Collector] = [collector('stdout'), collector('stderr')];
  const run: Run = new Run(commands, options, 'ignore', sinks);
  if (options.input === undefined) run.stdin?.close();
  onStart?.(run);

  const stages = await run.ended;
  const output = { stdout: sinks[0].output(encoding, trim), stderr: sinks[1].output(encoding, trim) };
  const deciding = decidingStage(stages);
  const exit = stages[deciding];
  if (run.stopped) {
    const { reason } = run.stopped;
    throw reason instanceof ClprError && reason !== options.signal?.reason
      ? Object.assign(reason, output)
      : reason;
  }
  if (reject && exit.exitCode !== 0) {
    throw Object.assign(commandFailure(commands[deciding], exit, run.place, output.stderr), output);
  }
  return { ...output, ...exit, stages };
}

/**
 * Runs a command to its end, with no shell, and returns its output as text. It rejects with
 * `CLPR_COMMAND_FAILED` after a non-zero exit or a signal, and with `CLPR_START_FAILED` if the program or
 * `cwd` is missing.
 * @example const { stdout } = await exec(['git', 'status', '--short']);
 */
export function exec(argv: Argv, options?: AsText): Promise<ExecResult>;
/**
 * Runs a command to its end, and returns its output as bytes.
 * @example const { stdout } = await exec(['gzip', '-c', 'words.txt'], { encoding: 'buffer' });
 */
export function exec(argv: Argv, options: AsBytes): Promise<ExecResult<Buffer>>;
/**
 * Runs a command to its end, and returns its output as text or bytes, as `encoding` says.
 * @example const list = (options: ExecOptions) => exec(['ls'], options);
 */
export function exec(argv: Argv, options?: ExecOptions): Promise<ExecResult<string | Buffer>>;
export async function exec(argv: Argv, options?: ExecOptions): Promise<ExecResult<string | Buffer>> {
  checkArgv('exec()', argv);
  return execChecked(argv, checkOptions('exec()', options, execRules));
}

/** @internal `exec`, for a caller that has checked the arguments under its own name. */
export async function execChecked(argv: Argv, options: ExecOptions): Promise<ExecResult<string | Buffer>> {
  const { stages: _, ...result } = await collect([argv], options);
  return result;
}

/**
 * Runs commands with kernel pipes between them, and returns the last one's output as text. The data between
 * them never passes through this process, and all stages share one stderr. It fails with the last stage that
 * failed; a stage that only lost its reader (SIGPIPE) has not failed.
 * @example const { stdout } = await pipeline([['sort', 'words.txt'], ['uniq', '-c']]);
 */
export function pipeline(commands: readonly Argv[], options?: AsText): Promise<PipelineResult>;
/**
 * Runs commands with pipes between them, and returns the last one's output as bytes.
 * @example const { stdout } = await pipeline([['sort', 'words.txt'], ['gzip']], { encoding: 'buffer' });
 */
export function pipeline(commands: readonly Argv[], options: AsBytes): Promise<PipelineResult<Buffer>>;
/**
 * Runs commands with pipes between them, and returns text or bytes, as `encoding` says.
 * @example const count = (options: ExecOptions) => pipeline([['ls'], ['wc', '-l']], options);
 */
export function pipeline(
  commands: readonly Argv[],
  options?: ExecOptions,
): Promise<PipelineResult<string | Buffer>>;
export async function pipeline(
  commands: readonly Argv[],
  options?: ExecOptions,
): Promise<PipelineResult<string | Buffer>> {
  if (!Array.isArray(commands) || commands.length === 0) {
    throw invalid(
      `pipeline() needs an array of commands, as in [["ls"], ["sort"]], but got ${show(commands)}.`,
    );
  }
  for (const argv of commands) checkArgv('each stage of pipeline()', argv);
  const result = await collect(commands, checkOptions('pipeline()', options, execRules));
  const usage = { wallTime: 0, cpuTime: 0, maxRss: 0 };
  for (const stage of result.stages) {
    usage.wallTime = Math.max(usage.wallTime, stage.usage.wallTime);
    usage.cpuTime += stage.usage.cpuTime;
    usage.maxRss += stage.usage.maxRss;
  }
  return { ...result, usage };
}
