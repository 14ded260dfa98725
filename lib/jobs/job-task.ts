import { ignore } from '../async/abort.js';
import { packThrown } from '../codec/thrown.js';
import type { Usage } from '../process/exit.js';
import { type TaskOptions, taskSettings } from '../runner/options.js';
import { Task } from '../runner/task.js';
import type { JobFolder } from './folder.js';
import type { Outcome } from './job.js';

/** The options of `startAction`. */
export interface JobOptions extends TaskOptions {
  /**
   * Whether the job ends with this process. When false, it runs on and keeps its folder.
   * @default true
   * @example clpr.startAction(report, 2025, { killProcessOnEnd: false });
   */
  killProcessOnEnd?: boolean;
  /**
   * Sends the job's output to the `log` file in its folder, and not to this process's stdout and stderr.
   * @default false
   * @example clpr.startAction(report, 2025, { log: true });
   */
  log?: boolean;
}

/** A job, as the supervisor and the runner see it. Its arguments are in its folder. */
export class JobTask extends Task {
  /** Whether it ends when this process does. */
  guarded: boolean;
  readonly logged: boolean;
  private readonly signal: AbortSignal | undefined;
  outcome: Outcome | undefined;
  /** Set when `kill` ends it, here or in another process. */
  killSignal: NodeJS.Signals | undefined;
  /** Of its latest process. */
  pid: number | undefined;
  usage: Usage | undefined;
  /** Called when it has its outcome, and when its process has ended. */
  onChange: () => void = ignore;

  constructor(
    action: string,
    readonly folder: JobFolder,
    options: JobOptions,
  ) {
    super(action, taskSettings(options));
    this.guarded = options.killProcessOnEnd ?? true;
    this.logged = options.log ?? false;
    this.signal = options.signal;
  }

  override label(): string {
    return `job ${this.folder.id}`;
  }

  succeed(value: unknown): void {
    this.outcome = { status: 'done', value };
    this.onChange();
  }

  fail(reason: unknown): void {
    const killed = this.killSignal !== undefined || (this.signal?.aborted && reason === this.signal.reason);
    this.outcome = { status: killed ? 'killed' : 'failed', value: reason };
    this.onChange();
  }

  /** Leaves a failure in the folder, so that another process which waits for the job learns why it ended. */
  store({ status, value }: Outcome, final: boolean): void {
    try {
      const { attempt, usage } = this;
      this.folder.write('outcome', { status, attempt, usage, final }, packThrown(value));
    } catch {
      // The caller still gets the failure; only other processes go without its details.
    }
  }
}
