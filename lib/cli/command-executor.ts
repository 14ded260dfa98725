import { setTimeout as sleep } from 'node:timers/promises';
import { pack } from '../codec/codec.js';
import { decode } from '../codec/decoder.js';
import { exec } from '../command/exec.js';
import type { Argv } from '../command/options.js';
import type { ClprError } from '../errors/clpr-error.js';
import type { BatchExecutor, Task } from '../pool/task.js';

export type CommandOutput = [stdout: Buffer, stderr: Buffer];

/** Output waits in memory until its turn to be printed. */
const MOST_OUTPUT = 2 ** 30;

function outputSize(error: unknown): number {
  const { stdout = '', stderr = '' } = error as ClprError;
  return stdout.length + stderr.length;
}

/** Runs tasks whose arguments are commands, so that `clpr each` has a batch's order, limits and journal. */
export class CommandExecutor implements BatchExecutor {
  readonly appetite: number;
  private readonly queue: Task[] = [];
  private readonly lanes = new Set<Promise<void>>();
  private readonly stopping = new AbortController();

  constructor(
    readonly width: number,
    private readonly terminal: boolean,
  ) {
    this.appetite = width * 2 + 16;
  }

  submit(task: Task): void {
    this.queue.push(task);
  }

  flush(): void {
    while (this.lanes.size < this.width && this.queue.length > 0) {
      const lane = this.serve().then(() => {
        this.lanes.delete(lane);
        this.flush();
      });
      this.lanes.add(lane);
    }
  }

  /** A batch cancels all its tasks or none. */
  cancel(task: Task, reason: unknown): void {
    task.settled = true;
    this.queue.length = 0;
    this.stopping.abort(reason);
  }

  async drain(): Promise<void> {
    await Promise.all(this.lanes);
  }

  private async serve(): Promise<void> {
    for (let task = this.queue.shift(); task; task = this.queue.shift()) {
      const outcome = await this.attempt(task).then(
        (value) => ({ value }),
        (error: unknown) => ({ error }),
      );
      if (task.settled) continue;
      task.settled = true;
      if ('error' in outcome) task.fail(outcome.error, outputSize(outcome.error));
      else task.succeed(outcome.value, pack(outcome.value));
    }
  }

  private async attempt(task: Task): Promise<CommandOutput> {
    const { timeout, maxMemory, retries, retryDelay } = task.settings;
    const { signal } = this.stopping;
    const limits = {
      timeout: timeout || undefined,
      maxMemory: maxMemory || undefined,
      maxBuffer: MOST_OUTPUT,
      signal,
    };
    for (; ; task.attempt++) {
      try {
        const { stdout, stderr } = await exec(decode(task) as Argv, {
          ...limits,
          encoding: 'buffer',
          terminal: this.terminal,
        });
        return [stdout, stderr];
      } catch (error) {
        if (task.attempt > retries || signal.aborted) throw error;
        await sleep(retryDelay);
      }
    }
  }
}
