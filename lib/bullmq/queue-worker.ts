import type { Job, QueueEvents, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { ignore } from '../async/abort.js';
import { deferred } from '../async/deferred.js';
import { emptyPayload, type Payload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { ClprError, codeOf, messageOf, show } from '../errors/clpr-error.js';
import type { Resources } from '../orchestrator/resources.js';
import { type Executor, Task } from '../pool/task.js';
import { isWorthRetrying, taskSettings } from '../worker/task-options.js';
import { loadBullmq, redisFailure } from './connection.js';
import { cancelQueue, checkJobData, checkSize, fromText, LONGEST_INLINE, toText } from './payload.js';

export interface QueueWorkerSettings {
  queue: string;
  /** How long a dead worker keeps its tasks. */
  lease: number;
  actions: ReadonlyMap<string, Resources>;
  report(message: string): void;
}

/** Tasks cannot kill this process, so a task that is lost again and again is not to blame. */
const MOST_LOSSES = 20;
const CANCELS_REMEMBERED = 10_000;
/** For each place in the pool, while tasks take less time than a trip to Redis. */
const MOST_AHEAD = 16;
const CANCELLED = new ClprError('CLPR_KILLED', 'The task was cancelled by its caller.');

class QueuedTask extends Task {
  readonly outcome = deferred<string>();

  succeed(_: unknown, encoded: Payload): void {
    try {
      checkSize(encoded, 'result', this.action);
      this.outcome.resolve(toText(encoded));
    } catch (error) {
      this.fail(error);
    }
  }

  fail(reason: unknown): void {
    this.outcome.reject(reason);
  }
}

/** Serves a queue with local pools. This process only relays, so a busy action never holds up a lease. */
export class QueueWorker {
  private readonly worker: Worker;
  private readonly cancels: QueueEvents;
  private readonly running = new Map<string, () => void>();
  /** A cancel may come before its job reaches the pool, or before its next try. */
  private readonly cancelled = new Set<string>();
  private lastError = '';

  constructor(
    private readonly client: Redis,
    private readonly settings: QueueWorkerSettings,
  ) {
    const { QueueEvents, Worker } = loadBullmq();
    const { queue, lease } = settings;
    this.cancels = new QueueEvents(cancelQueue(queue), { connection: client, lastEventId: '0' }).on(
      'error',
      ignore,
    );
    this.cancels.on('cancel' as 'added', (event) =>
      this.onCancel(String(Reflect.get(event, 'ids')).split(',')),
    );
    this.worker = new Worker(queue, (job) => this.process(job), {
      connection: client,
      lockDuration: lease,
      stalledInterval: Math.ceil(lease / 2),
      maxStalledCount: MOST_LOSSES,
      runRetryDelay: 1000,
    });
    this.worker.on('error', (error) => this.onError(error));
  }

  ready(): Promise<void> {
    return this.worker.waitUntilReady();
  }

  /** Takes no more tasks, and finishes those that it has. */
  async drain(): Promise<void> {
    await this.worker.close();
  }

  private onError(error: Error): void {
    const { message } = redisFailure(
      this.client,
      `gave an error: ${messageOf(error) || codeOf(error)}`,
      'Going on.',
    );
    if (message !== this.lastError) this.settings.report(message);
    this.lastError = message;
  }

  private onCancel(ids: string[]): void {
    for (const id of ids) {
      this.cancelled.add(id);
      this.running.get(id)?.();
    }
    for (const id of this.cancelled) {
      if (this.cancelled.size <= CANCELS_REMEMBERED) break;
      this.cancelled.delete(id);
    }
  }

  /** Returns the result, or true when that is in the job's data. */
  private async process(job: Job): Promise<string | true> {
    const { UnrecoverableError } = loadBullmq();
    const store = (outcome: string): Promise<void> => job.updateData({ ...Object(job.data), outcome });
    let refused = true;
    try {
      const outcome = this.start(job);
      refused = false;
      const result = await outcome;
      if (result.length <= LONGEST_INLINE) return result;
      await store(result);
      return true;
    } catch (error) {
      if (refused && error !== CANCELLED) this.settings.report(`Refused job ${job.id}: ${messageOf(error)}`);
      const again =
        !refused &&
        error !== CANCELLED &&
        isWorthRetrying(error) &&
        job.attemptsMade + 1 < (job.opts.attempts ?? 1);
      // A new error, since BullMQ gives some names and messages a meaning of their own.
      if (again) throw new Error(`failed: ${messageOf(error)}`);
      if (error === CANCELLED) job.opts.removeOnFail = true;
      else await store(toText(packThrown(error)));
      throw new UnrecoverableError(`failed: ${messageOf(error).slice(0, 500)}`);
    }
  }

  /** Throws for a job that this worker refuses. */
  private start(job: Job): Promise<string> {
    const { id = '', name: action } = job;
    const { args, timeout, maxMemory, progress } = checkJobData(job.data);
    const resources = this.settings.actions.get(action);
    if (!resources) {
      const message = `Action ${show(action)} is not defined in the worker's script. Give each worker the same script as the caller.`;
      throw new ClprError('CLPR_UNKNOWN_ACTION', message, { action });
    }
    if (this.cancelled.has(id)) throw CANCELLED;
    let reported: Promise<unknown> | undefined;
    const onProgress = (value: unknown): void => {
      const payload = emptyPayload();
      resources.codec.write(value, payload, 'progress value', action);
      reported = job.updateProgress(toText(payload)).catch(ignore);
    };
    const task = new QueuedTask(
      action,
      taskSettings({ timeout, maxMemory, onProgress: progress ? onProgress : undefined }),
    );
    Object.assign(task, fromText(args), { attempt: job.attemptsMade + 1 });
    const executor = resources.openExecutor();
    this.running.set(id, () => executor.cancel(task, CANCELLED));
    this.pace(executor);
    executor.submit(task);
    executor.flush();
    return task.outcome.promise.finally(() => {
      this.running.delete(id);
      this.pace(executor);
      return reported;
    });
  }

  /** Slow tasks are taken only as places come free, so that none waits here while another machine is idle. */
  private pace({ width, appetite }: Executor): void {
    this.worker.concurrency = appetite > width * 4 ? Math.min(appetite, width * MOST_AHEAD) : width;
  }
}
