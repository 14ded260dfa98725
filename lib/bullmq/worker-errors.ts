import type { QueueEvents, Worker } from 'bullmq';
import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import type { Connection } from './connection.js';
import { leaveNote } from './probe.js';
import { isDenialInScript, isRefusal, wordsOf } from './refusals.js';
import { repeatSteps, type Step } from './repeat.js';

const NOTE_INTERVAL = 1000;
/** An error is printed again only after this long. */
const QUIET_TIME = 60_000;

const SEEKING: Step[] = ['waitForJob', 'moveStalledJobsToWait'];
const HOLDING: Step[] = ['extendLocks', 'updateData', 'moveJobFromActiveToWait'];
const FINISHING: Step[] = ['moveToCompleted', 'moveToFailed', 'moveToDelayed', 'retryJob'];

/** What a worker does about Redis's errors: it tries again, prints them, and passes refusals on to the callers. */
export class WorkerErrors {
  /** The steps that Redis refuses, with its error and the time until which that counts. */
  private readonly refused = new Map<Step, { error: unknown; until: number }>();
  private readonly printed = new Set<string>();
  private printedSince = now();
  private noting = false;

  constructor(
    private readonly connection: Connection,
    private readonly worker: Worker,
    cancels: QueueEvents,
    private readonly report: (message: string) => void,
  ) {
    connection.onError = (error) => this.print(error);
    const isDraining = (): boolean => worker.closing !== undefined;
    const isClosed = (): boolean => connection.closed;
    for (const step of SEEKING) this.watch([step], isDraining, () => 0);
    for (const step of HOLDING) this.watch([step], isClosed, () => 0);
    // The job that it half took comes round again after its lease, and two checks for stalled jobs.
    this.watch(['moveToActive'], isDraining, () => 3 * (worker.opts.lockDuration ?? 0));
    worker.on('active', () => this.refused.delete('moveToActive'));
    // The job that it half finished must first run again, however long that takes.
    this.watch(FINISHING, isClosed, (worked) => (worked ? 0 : Number.POSITIVE_INFINITY));
    repeatSteps(cancels, ['readEvents'], { isOver: isClosed, onRefused: connection.onError });
    Timer.every(NOTE_INTERVAL, () => this.tellCallers()).unref();
  }

  /**
   * A script that is denied half way lets go of its job, so the next try is not refused, though nothing has healed.
   * `linger` returns the milliseconds for which such a denial still counts.
   */
  private watch(steps: Step[], isOver: () => boolean, linger: (worked: boolean) => number): void {
    const [step] = steps;
    repeatSteps(this.worker, steps, {
      isOver,
      onRefused: (error) => {
        if (isRefusal(error)) this.refused.set(step, { error, until: Number.POSITIVE_INFINITY });
        this.print(error);
      },
      onEnd: (worked) => {
        const refusal = this.refused.get(step);
        if (refusal)
          refusal.until = Math.min(
            refusal.until,
            now() + (isDenialInScript(refusal.error) ? linger(worked) : 0),
          );
      },
    });
  }

  private print(error: unknown): void {
    if (now() - this.printedSince > QUIET_TIME) {
      this.printed.clear();
      this.printedSince = now();
    }
    const { message } = this.connection.failure(`gave an error: ${wordsOf(error)}`, 'Going on.');
    if (!this.printed.has(message)) this.report(message);
    this.printed.add(message);
  }

  private tellCallers(): void {
    const refusal = [...this.refused.values()].find(({ until }) => until > now());
    if (!refusal || this.noting) return;
    this.noting = true;
    void leaveNote(this.connection, this.worker.id, this.connection.hidePasswords(wordsOf(refusal.error)))
      .catch(ignore)
      .then(() => {
        this.noting = false;
      });
  }
}
