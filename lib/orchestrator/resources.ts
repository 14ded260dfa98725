import { checkTimers, nextTurn, wallClock } from '../async/timer.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import { Codec, pack } from '../codec/codec.js';
import { freeSpares } from '../codec/scratch.js';
import { ClprError } from '../errors/clpr-error.js';
import { AttachedJob } from '../jobs/attached-job.js';
import { Database } from '../jobs/database.js';
import { JobRunner } from '../jobs/job-runner.js';
import { JobSet } from '../jobs/job-set.js';
import { checkRuntime } from '../native/addon.js';
import { absolute, resolvePath } from '../paths/path.js';
import { usableCpus } from '../pool/cpus.js';
import { Pool } from '../pool/pool.js';
import type { Backend, Runner, Sink } from '../runner/runner.js';
import { States } from '../states/states.js';
import { Monitor } from '../status/monitor.js';
import { Trace } from '../status/trace.js';
import type { Observer } from '../task/attempt.js';
import { type Counts, Supervisor } from '../task/supervisor.js';
import { thisWorker } from '../worker/context.js';
import { mainScript, resolveEntry, scriptArguments } from '../worker/entry.js';
import { Launcher, type LaunchSettings } from '../worker/launcher.js';
import { checkMayStartWork, lineage } from '../worker/lineage.js';
import { mark, type PoolModule } from '../worker/mark.js';
import { findDefinitions } from '../worker/registry.js';
import { notWithBackend, type OrchestratorOptions } from './options.js';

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
  /** The command line may replace these three before any work starts. */
  database: Database;
  concurrency: number | undefined;
  backend: Backend | undefined;
  private readonly attached = new Set<AttachedJob>();
  private readonly launchSettings: LaunchSettings;
  private readonly createdAt = wallClock();
  private tracePath: string | undefined;
  private monitor: Monitor | undefined;
  private madeTrace: Trace | undefined;
  private encodedData: Payload | undefined;
  private madeLauncher: Launcher | undefined;
  private madePool: Pool | undefined;
  private taskSupervisor: Supervisor | undefined;
  private jobSupervisor: Supervisor | undefined;
  private jobSet: JobSet | undefined;
  private service: States | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly options: OrchestratorOptions,
    module?: PoolModule,
  ) {
    checkRuntime();
    const { args = scriptArguments, startTimeout = 30_000, killGrace = 1000 } = options;
    const entry = module?.path ?? (options.entry === undefined ? mainScript() : resolveEntry(options.entry));
    const cwd = options.cwd === undefined ? undefined : resolvePath(options.cwd);
    const key = module ? `module:${entry}` : keyFor(options.name, entry);
    const codec = new Codec(options);
    this.key = key;
    this.codec = codec;
    this.concurrency = options.concurrency;
    // A worker's copy must not write over its parent's file.
    this.tracePath = mark || options.trace === undefined ? undefined : absolute(options.trace);
    // An action's own tasks stay on its machine: on the queue they could wait for the place that it holds.
    this.backend = mark ? undefined : options.backend;
    const { execArgv, env } = options;
    const [named, data] = [options.entry !== undefined, (): Payload | undefined => this.data()];
    this.launchSettings = {
      key,
      entry,
      named,
      module,
      data,
      args,
      execArgv,
      env,
      cwd,
      startTimeout,
      killGrace,
      codec,
    };
    this.database = new Database(resolvePath(options.databasePath ?? '.clpr'), options.host ?? {});
  }

  checkOpen(): void {
    if (this.closing) throw closedError();
  }

  /** The "data" option, encoded at the first call. Throws if it cannot be sent. */
  data(): Payload | undefined {
    if (this.encodedData) return this.encodedData;
    // Work inside an action gets what the first process gave, not what the entry worked out again here.
    const given = this.isParents ? thisWorker.data : this.options.data;
    if (given === undefined) return undefined;
    const payload = this.isParents ? pack(given) : emptyPayload();
    const caller = this.launchSettings.module ? 'newPool()' : 'newOrchestrator()';
    if (!this.isParents) this.codec.write(given, payload, 'option "data"', caller);
    this.encodedData = payload;
    return payload;
  }

  tasks(): Supervisor {
    checkMayStartWork(this.launchSettings.entry);
    return this.openTasks();
  }

  /** For what only the local pool can do. Throws with the advice if tasks go to a backend instead. */
  pool(subject: string, instead: string): Pool {
    if (this.backend) throw notWithBackend(subject, instead);
    checkTimers();
    this.openTasks();
    return this.madePool as Pool;
  }

  /** For work that was allowed when it began. */
  openTasks(): Supervisor {
    this.checkOpen();
    this.taskSupervisor ??= this.superviseTasks();
    return this.taskSupervisor;
  }

  /** For the command line, which may have asked a worker for the module's exports already. */
  traceTo(path: string | undefined): void {
    this.tracePath = path === undefined ? undefined : absolute(path);
    if (this.taskSupervisor) this.taskSupervisor.observer = this.trace?.byWorker();
  }

  /** Starts to publish its status. A task in which the command line asked for the module's exports is not counted. */
  publishAs(name: string): void {
    if (this.monitor) return;
    this.monitor = new Monitor({ name, kind: 'pool', completedBefore: this.counts().completed });
    if (this.taskSupervisor) this.monitor.watch(this.taskSupervisor);
  }

  jobs(): JobSet {
    checkMayStartWork(this.launchSettings.entry);
    this.checkOpen();
    this.jobSupervisor ??= this.superviseJobs();
    this.jobSet ??= new JobSet(this.jobSupervisor, this.codec, this.database, this.data());
    return this.jobSet;
  }

  /** From now on, each process that this one starts learns where the states are. */
  shareStates(): void {
    const isFirst = !lineage.brokers.has(this.key);
    lineage.brokers.set(this.key, () => this.openStates().folder);
    // Workers that "minWorkers" started before this do not know.
    if (isFirst && this.options.minWorkers) this.madePool?.replaceWorkers();
  }

  states(): States {
    checkMayStartWork(this.launchSettings.entry);
    this.checkOpen();
    return this.openStates();
  }

  attach(id: string): AttachedJob {
    const { codec, killGrace } = this.launchSettings;
    return new AttachedJob(this.database.open(id), { codec, killGrace, guarded: this.attached });
  }

  counts(): Counts {
    const total = { workers: 0, queued: 0, running: 0, completed: 0, failed: 0 };
    for (const counts of [this.taskSupervisor?.counts(), this.jobSupervisor?.counts()])
      for (const [name, count] of Object.entries(counts ?? {})) total[name as keyof Counts] += count;
    return total;
  }

  /** A forced close may overtake a gentle one that is still waiting. */
  close(force: boolean): Promise<void> {
    if (force) this.closing = Promise.all([this.closing, this.release(true)]).then(() => undefined);
    this.closing ??= (this.taskSupervisor?.drain() ?? Promise.resolve()).then(() => this.release(false));
    return this.closing;
  }

  private async release(force: boolean): Promise<void> {
    lineage.nestedClosers.delete(this.closeNested);
    this.taskSupervisor?.cancelAll((task) => closedError(task.action));
    await Promise.all([
      this.taskSupervisor?.runner.close(force),
      this.jobSet?.close(force),
      ...[...this.attached].map((job) => job[Symbol.asyncDispose]()),
    ]);
    // Last, since the others may use states as they end.
    if (!mark?.brokers[this.key]) lineage.brokers.delete(this.key);
    await this.service?.close(force);
    this.madeTrace?.close();
    this.monitor?.close();
    if (!this.taskSupervisor) return;
    freeSpares();
    // Node unmaps freed memory on its next turn.
    await nextTurn();
  }

  private openStates(): States {
    if (this.service) return this.service;
    // Under a named entry, the parent's key for this orchestrator need not be ours.
    const isParents = mark && findDefinitions(mark, ({ setups }) => setups.size > 0)?.key === this.key;
    const inherited = mark?.brokers[isParents ? mark.key : this.key];
    this.service = new States(this.launcher, () => (this.concurrency ??= usableCpus()), inherited);
    return this.service;
  }

  /** This is a worker's copy of the orchestrator that it serves. */
  private get isParents(): boolean {
    return mark !== undefined && findDefinitions(mark, () => true)?.key === this.key;
  }

  private get launcher(): Launcher {
    this.madeLauncher ??= new Launcher(this.launchSettings, this.createdAt);
    return this.madeLauncher;
  }

  private readonly closeNested = (): Promise<void> => this.close(false);

  // Apart from their callers, which these closures would cost an allocation on every call.
  private superviseTasks(): Supervisor {
    return this.supervise((sink) => this.backend?.open(sink) ?? this.makePool(sink), this.trace?.byWorker());
  }

  private superviseJobs(): Supervisor {
    return this.supervise(
      (sink) => new JobRunner(sink, this.launcher, this.options.maxJobs ?? 64),
      this.trace?.byLane('job'),
    );
  }

  private get trace(): Trace | undefined {
    if (this.tracePath !== undefined) this.madeTrace ??= new Trace(this.tracePath);
    return this.madeTrace;
  }

  private supervise(makeRunner: (sink: Sink) => Runner, observer: Observer | undefined): Supervisor {
    if (mark) lineage.nestedClosers.add(this.closeNested);
    const supervisor = new Supervisor(makeRunner, this.codec, this.options.maxQueue ?? 1_000_000);
    supervisor.observer = observer;
    const { monitor, name = this.launchSettings.entry?.split('/').pop() ?? 'node' } = this.options;
    // A worker's copy is part of its parent's work, and the command line publishes under its own name.
    if (monitor && !mark && !lineage.hosting) this.publishAs(name);
    this.monitor?.watch(supervisor);
    return supervisor;
  }

  private makePool(sink: Sink): Runner {
    const { tasksPerWorker = 1, maxTasksPerWorker = Number.POSITIVE_INFINITY, idleTimeout } = this.options;
    // The concurrency of the orchestrator that this worker serves is meant for the whole family.
    const shared = mark !== undefined && (this.concurrency === undefined || this.isParents);
    const minWorkers = this.isParents ? 0 : (this.options.minWorkers ?? 0);
    const concurrency = this.concurrency ?? Math.max(usableCpus(), minWorkers);
    const settings = { concurrency, minWorkers, tasksPerWorker, maxTasksPerWorker, idleTimeout, shared };
    this.madePool = new Pool(sink, this.launcher, settings);
    return this.madePool;
  }
}
