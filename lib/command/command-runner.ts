import { now } from '../async/timer.js';
import { pack } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import type { ClprError } from '../errors/clpr-error.js';
import type { Runner, Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { collect } from './exec.js';
import { type Argv, checkArgv } from './options.js';
import type { Run } from './run.js';

export type CommandOutput = [stdout: Buffer, stderr: Buffer];

/** Output waits in memory until its turn to be printed. */
const MOST_OUTPUT = 2 ** 30;

/** The runner for tasks whose arguments are a command, and whose result is its output. */
export class CommandRunner implements Runner {
  readonly demand: number;
  private readonly runs = new Map<Task, Run>();
  private readonly attempts = new Set<Promise<void>>();

  constructor(
    private readonly sink: Sink,
    readonly width: number,
    private readonly terminal: boolean,
  ) {
    this.demand = width * 2 + 16;
  }

  dispatch(): void {
    while (this.attempts.size < this.width) {
      const task = this.sink.next();
      if (!task) return;
      const attempt: Promise<void> = this.attempt(task).then(() => {
        this.attempts.delete(attempt);
        this.dispatch();
      });
      this.attempts.add(attempt);
    }
  }

  held(): Task[] {
    return [...this.runs.keys()];
  }

  stop(task: Task, reason: unknown): boolean {
    return this.runs.get(task)?.stopIfRunning(reason) ?? false;
  }

  async close(): Promise<void> {
    await Promise.all(this.attempts);
  }

  private async attempt(task: Task): Promise<void> {
    const options = { encoding: 'buffer', maxBuffer: MOST_OUTPUT, terminal: this.terminal } as const;
    try {
      const argv = decode(task) as Argv;
      checkArgv('a command', argv);
      const { stdout, stderr } = await collect([argv], options, (run) => {
        this.runs.set(task, run);
        this.sink.started(task, run, now());
      });
      this.sink.succeeded(task, pack([stdout, stderr]));
    } catch (error) {
      const { stdout = '', stderr = '' } = Object(error) as ClprError;
      this.sink.failed(task, error, stdout.length + stderr.length);
    } finally {
      this.runs.delete(task);
    }
  }
}
