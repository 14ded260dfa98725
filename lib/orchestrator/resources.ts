import { resolve } from 'node:path';
import { Codec } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import { AttachedJob } from '../jobs/attached-job.js';
import { Database } from '../jobs/database.js';
import { JobRunner } from '../jobs/job-runner.js';
import { toPath } from '../paths/path.js';
import { usableCpus } from '../pool/cpus.js';
import { Pool } from '../pool/pool.js';
import type { Backend, Counts, Executor, Task } from '../pool/task.js';
import { States } from '../states/states.js';
import { mainScript, resolveEntry, scriptArguments } from '../worker/entry.js';
import { Launcher } from '../worker/launcher.js';
import { checkMayStartWork, lineage } from '../worker/lineage.js';
import { mark } from '../worker/mark.js';
import { findDefinitions } from '../worker/registry.js';
import type { OrchestratorOptions } from './options.js';

// By entry, since a worker makes only the orchestrators of the entry that it runs.
const createdFor = new Map<string | undefined, number>();

function keyFor(name: string | undefined, entry: string | undefined): string {
  if (name !== undefined) return `name:${name}`;
  const count = createdFor.get(entry) ?? 0;
  createdFor.set(entry, count + 1);
  return `${count}:${entry}`;
}

function closedError(action?: string): ClprError {
  const message = action
    ? `"${action}" was cancelled, because its orchestrator was closed by force or its main threw.`
    : 'This orchestrator is closed. Start work before close(), or await it inside addMain.';
  return new ClprError('CLPR_CLOSED', message, { action });
}

/** What one orchestrator holds. Each part is made on first need, so a worker's copy costs almost nothing. */
export class Resources {
  readonly key: string;
  readonly codec: Codec;
  readonly launcher: Launcher;
  /** The command line may replace these three before any work starts. */
  database: Database;
  concurrency: number | undefined;
  backend: Backend | undefined;
  private readonly attached = new Set<AttachedJob>();
  private readonly maxQueue: number;
  private pool: Executor | undefined;
  private runner: JobRunner | undefined;
  private service: States | undefined;
  private closing: Promise<void> | undefined;

  constructor(private readonly options: OrchestratorOptions) {
    const { args = scriptArguments, execArgv, env, startTimeout = 30_000, killGrace = 1000 } = options;
    const entry = options.entry === undefined ? mainScript() : resolveEntry(options.entry);
    const cwd = options.cwd === undefined ? undefined : resolve(toPath(options.cwd));
    const key = keyFor(options.name, entry);
    const codec = new Codec(options);
    this.key = key;
    this.codec = codec;
    this.concurrency = options.concurrency;
    // An action's own tasks stay on its machine: on the queue they could wait for the place that it holds.
    this.backend = mark ? undefined : options.backend;
    this.maxQueue = options.maxQueue ?? 1_000_000;
    this.launcher = new Launcher({ key, entry, args, execArgv, env, cwd, startTimeout, killGrace, codec });
    this.database = new Database(resolve(toPath(options.databasePath ?? '.clpr')), options.host ?? {});
  }

  checkOpen(): void {
    if (this.closing) throw closedError();
  }

  executor(): Executor {
    checkMayStartWork();
    return this.openExecutor();
  }

  /** For work that was allowed when it began. */
  openExecutor(): Executor {
    this.checkOpen();
    this.pool ??= this.backend?.open(this.codec) ?? this.makePool();
    return this.pool;
  }

  jobs(): JobRunner {
    checkMayStartWork();
    this.checkOpen();
    this.runner ??= new JobRunner(this.launcher, this.database, this.options.maxJobs ?? 64);
    return this.runner;
  }

  /** From now on, each process that this one starts learns where the states are. */
  shareStates(): void {
    lineage.brokers.set(this.key, () => this.openStates().folder);
  }

  states(): States {
    checkMayStartWork();
    this.checkOpen();
    return this.openStates();
  }

  attach(id: string): AttachedJob {
    const { codec, killGrace } = this.launcher.settings;
    return new AttachedJob(this.database.open(id), { codec, killGrace, guarded: this.attached });
  }

  checkQueue(waiting: number, action: string): void {
    if (waiting < this.maxQueue) return;
    throw new ClprError(
      'CLPR_LIMIT',
      `"${action}" was refused: ${waiting} tasks are waiting, and "maxQueue" allows ${this.maxQueue}. ` +
        'Use map(), which takes its input as it goes, or raise the limit.',
      { action },
    );
  }

  counts(): Counts {
    const counts = this.pool?.counts() ?? { workers: 0, queued: 0, running: 0, completed: 0, failed: 0 };
    for (const name of ['queued', 'running', 'completed', 'failed'] as const)
      counts[name] += this.runner?.[name] ?? 0;
    return counts;
  }

  /** A forced close may overtake a gentle one that is still waiting. */
  close(force: boolean): Promise<void> {
    if (force) this.closing = Promise.all([this.closing, this.release(true)]).then(() => undefined);
    this.closing ??= (this.pool?.drain() ?? Promise.resolve()).then(() => this.release(false));
    return this.closing;
  }

  private async release(force: boolean): Promise<void> {
    await Promise.all([
      this.pool?.destroy((task: Task) => closedError(task.action)),
      this.runner?.close(force),
      ...[...this.attached].map((job) => job[Symbol.asyncDispose]()),
    ]);
    // Last, since the others may use states as they end.
    if (!mark?.brokers[this.key]) lineage.brokers.delete(this.key);
    await this.service?.close(force);
  }

  private openStates(): States {
    if (this.service) return this.service;
    // Under a named entry, the parent's key for this orchestrator need not be ours.
    const isParents = mark && findDefinitions(mark, ({ setups }) => setups.size > 0)?.key === this.key;
    const inherited = mark?.brokers[isParents ? mark.key : this.key];
    this.service = new States(this.launcher, () => (this.concurrency ??= usableCpus()), inherited);
    return this.service;
  }

  private makePool(): Executor {
    const { tasksPerWorker = 1, idleTimeout } = this.options;
    const concurrency = this.concurrency ?? usableCpus();
    const maxTasksPerWorker = this.options.maxTasksPerWorker ?? Number.POSITIVE_INFINITY;
    return new Pool(this.launcher, { concurrency, tasksPerWorker, maxTasksPerWorker, idleTimeout });
  }
}
