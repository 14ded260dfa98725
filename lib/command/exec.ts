import { checkOptions, invalid } from '../errors/check.js';
import { ClprError, show } from '../errors/clpr-error.js';
import { type Argv, checkArgv, type ExecOptions, execRules } from './options.js';
import { type CommandExit, commandFailure, decidingStage, describeCommand } from './outcome.js';
import type { Sink } from './pipe-reader.js';
import { Run } from './run.js';

/** Output is untrimmed, and empty for a stream that was not a pipe. */
export interface ExecResult<Output = string> extends CommandExit {
  stdout: Output;
  stderr: Output;
}

/** The pid and the exit are those of the last stage that failed, or else of the last. `usage` is the total. */
export interface PipelineResult<Output = string> extends ExecResult<Output> {
  stages: CommandExit[];
}

type AsText = ExecOptions & { encoding?: 'utf8' };
type AsBytes = ExecOptions & { encoding: 'buffer' };

const LONGEST_STRING = 2 ** 29 - 24;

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

  output(encoding: 'utf8' | 'buffer'): string | Buffer {
    if (encoding === 'buffer') return Buffer.concat(this.chunks);
    return this.size === 0 ? '' : Buffer.concat(this.chunks).toString();
  }
}

/** @internal Runs the commands, and gathers their output. `onStart` is called before this returns. */
export async function collect(
  commands: readonly Argv[],
  options: ExecOptions,
  onStart?: (run: Run) => void,
): Promise<PipelineResult<string | Buffer>> {
  const { encoding = 'utf8', maxBuffer = 100 * 2 ** 20, reject = true } = options;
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
  const output = { stdout: sinks[0].output(encoding), stderr: sinks[1].output(encoding) };
  const deciding = decidingStage(stages);
  const exit = stages[deciding];
  if (run.stopped) {
    const { reason } = run.stopped;
    throw reason instanceof ClprError && reason !== options.signal?.reason
      ? Object.assign(reason, output)
      : reason;
  }
  if (reject && exit.exitCode !== 0) {
    throw Object.assign(commandFailure(commands[deciding], exit, output.stderr), output);
  }
  return { ...output, ...exit, stages };
}

/** Runs a command to its end, with no shell, and returns its output. */
export function exec(argv: Argv, options?: AsText): Promise<ExecResult>;
export function exec(argv: Argv, options: AsBytes): Promise<ExecResult<Buffer>>;
export function exec(argv: Argv, options?: ExecOptions): Promise<ExecResult<string | Buffer>>;
export async function exec(argv: Argv, options?: ExecOptions): Promise<ExecResult<string | Buffer>> {
  checkArgv('exec()', argv);
  const { stages: _, ...result } = await collect([argv], checkOptions('exec()', options, execRules));
  return result;
}

/** Runs commands with kernel pipes between them. The data never passes through this process. */
export function pipeline(commands: readonly Argv[], options?: AsText): Promise<PipelineResult>;
export function pipeline(commands: readonly Argv[], options: AsBytes): Promise<PipelineResult<Buffer>>;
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
