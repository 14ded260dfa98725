import type { Job, QueueEvents, Worker } from 'bullmq';
import { deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { emptyPayload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { ClprError, messageOf, show } from '../errors/clpr-error.js';
import type { Resources } from '../orchestrator/resources.js';
import { mayRetry, taskSettings } from '../runner/options.js';
import { loadBullmq } from './clients.js';
import type { Connection } from './connection.js';
import { Intake, QueuedTask, Unstarted } from './intake.js';
import { Leases } from './leases.js';
import { cancelQueue, checkJobData, fromText, LONGEST_INLINE, priorityOf, toText } from './payload.js';
import { serverTime } from './probe.js';
import { ProgressRelay } from './progress-relay.js';
import { WorkerErrors } from './worker-errors.js';

export interface QueueWorkerSettings {
  /** How long a dead worker keeps its tasks. */
  lease: number;
  actions: ReadonlyMap<string, Resources>;
  report(message: string): void;
}

/** Tasks cannot kill this process, so a task that is lost again and again is not to blame. */
const MOST_LOSSES = 20;
const CANCELS_REMEMBERED = 10_000;
const CANCELLED = new ClprError('CLPR_KILLED', 'The task was cancelled by its caller.');
const LEASE_LOST = new ClprError('CLPR_KILLED', 'The task lost its lease, and will run again.');

/** Serves a queue with local pools. This process only relays, so a busy action never holds up a lease. */
export class QueueWorker {
  private readonly worker: Worker;
  private readonly cancels: QueueEvents;
  private readonly intake = new Intake((places) => {
    this.worker.concurrency = places;
  });
  private readonly breakdown = deferred<unknown>();
  /** A cancel may come before its job reaches the pool, or before its next try. */
  private readonly cancelled = new Set<string>();
  private readonly leases: Leases;

  private constructor(
    readonly connection: Connection,
    private readonly settings: QueueWorkerSettings,
  ) {
    const { QueueEvents, Worker } = loadBullmq();
    const { queue, partOptions } = connection;
    const { lease } = settings;
    this.cancels = connection.adopt(
      new QueueEvents(cancelQueue(queue), { ...partOptions, lastEventId: '0', autorun: false }),
    );
    this.cancels.on('cancel' as 'added', (event) =>
      this.onCancel(String(Reflect.get(event, 'ids')).split(',')),
    );
    this.worker = connection.adopt(
      new Worker(queue, (job) => this.process(job), {
        ...partOptions,
        autorun: false,
        lockDuration: lease,
        skipLockRenewal: true,
        stalledInterval: Math.ceil(lease / 2),
        maxStalledCount: MOST_LOSSES,
        runRetryDelay: 1000,
      }),
    );
    this.leases = new Leases(this.worker, lease, (id) => {
      settings.report(`Lost the lease of job ${id}. This run of it is stopped.`);
      this.intake.cancel(id, LEASE_LOST);
    });
  }

  static async open(connection: Connection, settings: QueueWorkerSettings): Promise<QueueWorker> {
    // So that a user who can never serve the queue is told before "Ready".
    await connection.answer(serverTime(connection));
    const made = new QueueWorker(connection, settings);
    await connection.partsReady();
    new WorkerErrors(connection, made.worker, made.cancels, settings.report);
    for (const part of [made.cancels, made.worker]) part.run().catch(connection.onError);
    return made;
  }

  /** Returns the reason when this machine cannot start its pool. Its tasks go back to the queue. */
  get broken(): Promise<unknown> {
    return this.breakdown.promise;
  }

  /** Takes no more tasks, and finishes those that it has. False if Redis did not hear of them within a lease. */
  drain(): Promise<boolean> {
    let idleSince = now();
    return new Promise((resolve) => {
      const timer = Timer.every(100, () => {
        if (this.intake.size > 0) idleSince = now();
        else if (now() - idleSince > this.settings.lease) resolve(false);
      });
      void this.worker.close().then(() => {
        timer.cancel();
        resolve(true);
      });
    });
  }

  private onCancel(ids: string[]): void {
    for (const id of ids) {
      this.cancelled.add(id);
      this.intake.cancel(id, CANCELLED);
    }
    for (const id of this.cancelled) {
      if (this.cancelled.size <= CANCELS_REMEMBERED) break;
      this.cancelled.delete(id);
    }
  }

  /** Returns the result, or true when that is in the job's data. */
  private async process(job: Job): Promise<string | true> {
    const store = (outcome: string): Promise<void> => job.updateData({ ...Object(job.data), outcome });
    const release = this.leases.hold(job);
    let refused = true;
    try {
      const outcome = this.start(job);
      refused = false;
      const result = await outcome;
      if (result.length <= LONGEST_INLINE) return result;
      await store(result);
      return true;
    } catch (error) {
      const { UnrecoverableError, WaitingError } = loadBullmq();
      // The job is no longer this worker's to touch. BullMQ's check for stalled jobs queues it, and counts the loss.
      if (error === LEASE_LOST) throw new WaitingError();
      if (error instanceof Unstarted) {
        if (error.cause) this.breakdown.resolve(error.cause);
        await job.moveToWait(job.token);
        throw new WaitingError();
      }
      if (refused && error !== CANCELLED) this.settings.report(`Refused job ${job.id}: ${messageOf(error)}`);
      const again =
        !refused &&
        error !== CANCELLED &&
        mayRetry(error, job.attemptsMade + 1, (job.opts.attempts ?? 1) - 1);
      // A new error, since BullMQ gives some names and messages a meaning of their own.
      if (again) throw new Error(`failed: ${messageOf(error)}`);
      if (error === CANCELLED) job.opts.removeOnFail = true;
      else await store(toText(packThrown(error)));
      throw new UnrecoverableError(`failed: ${messageOf(error).slice(0, 500)}`);
    } finally {
      release();
    }
  }

  /** Throws for a job that this worker refuses. */
  private start(job: Job): Promise<string> {
    const { id = '', name: action } = job;
    const { args, timeout, maxMemory, progress, reportStart } = checkJobData(job.data);
    const resources = this.settings.actions.get(action);
    if (!resources) {
      const message = `Action ${show(action)} is not defined in the worker's script. Give each worker the same script as the caller.`;
      throw new ClprError('CLPR_UNKNOWN_ACTION', message, { action });
    }
    if (this.cancelled.has(id)) throw CANCELLED;
    const relay = new ProgressRelay(job);
    const onProgress = (value: unknown): void => {
      const payload = emptyPayload();
      resources.codec.write(value, payload, 'progress value', action);
      relay.send(toText(payload));
    };
    const task = new QueuedTask(
      action,
      taskSettings({
        timeout,
        maxMemory,
        priority: priorityOf(job),
        onProgress: progress ? onProgress : undefined,
      }),
    );
    Object.assign(task, fromText(args), { attempt: job.attemptsMade + 1 });
    if (reportStart) {
      task.reportsStart = true;
      task.onStart = (pid) => relay.send({ attempt: task.attempt, pid });
    }
    return this.intake.run(id, task, resources.openTasks()).finally(() => relay.flushed());
  }
}
