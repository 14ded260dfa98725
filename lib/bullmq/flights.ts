import { randomBytes } from 'node:crypto';
import { ignore } from '../async/abort.js';
import { unpackThrown } from '../codec/thrown.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import type { Task } from '../pool/task.js';
import { redisFailure } from './connection.js';
import { fromText, type JobData, jobFor } from './payload.js';
import type { Session } from './session.js';

export interface FlightOwner {
  onResult(task: Task, text: string): void;
  onFailure(task: Task, reason: unknown): void;
  onProgress(task: Task, text: string): void;
  /** Redis has stayed away too long. */
  onLost(reason: ClprError): void;
}

interface Flight {
  readonly task: Task;
  /** Sweeps since it was added. */
  age: number;
  /** The last sweep found it finished, and its event has had until this one to arrive. */
  overdue: boolean;
  refusals: number;
}

const SWEEP_INTERVAL = 1000;
const MOST_REFUSALS = 3;

/**
 * The tasks that are in Redis. Events tell how each ends. But BullMQ trims its events, and a restart can
 * lose the last writes, so a sweep also asks after each task that has been out for a while.
 */
export class Flights {
  private readonly prefix = `clpr-${randomBytes(9).toString('base64url')}-`;
  private readonly flights = new Map<string, Flight>();
  private readonly active = new Set<string>();
  private readonly timer = setInterval(() => this.sweep(), SWEEP_INTERVAL);
  private cancelled: string[] = [];
  private adding: Promise<unknown> = Promise.resolve();
  private unanswered = 0;

  constructor(
    private readonly session: Session,
    private readonly owner: FlightOwner,
    private readonly reconnectTimeout: number,
  ) {
    session.events
      .on('active', ({ jobId }) => this.flights.has(jobId) && this.active.add(jobId))
      .on('waiting', ({ jobId }) => this.active.delete(jobId))
      .on('delayed', ({ jobId }) => this.active.delete(jobId))
      .on('completed', ({ jobId, returnvalue }) => this.onFinished(jobId, returnvalue))
      .on('failed', ({ jobId }) => this.onFinished(jobId, undefined))
      .on('progress', ({ jobId, data }) => {
        const flight = this.flights.get(jobId);
        if (flight) owner.onProgress(flight.task, String(data));
      });
  }

  get size(): number {
    return this.flights.size;
  }

  get running(): number {
    return this.active.size;
  }

  /** Newest first. */
  tasks(): Task[] {
    return [...this.flights.values()].map(({ task }) => task).reverse();
  }

  add(tasks: Task[]): void {
    const added = tasks.map((task): Flight => ({ task, age: 0, overdue: false, refusals: 0 }));
    for (const flight of added) this.flights.set(this.idOf(flight.task), flight);
    this.send(added);
  }

  cancel(task: Task): void {
    const id = this.idOf(task);
    if (this.land(id) && this.cancelled.push(id) === 1) queueMicrotask(() => this.sendCancels());
  }

  close(tidy: boolean): Promise<void> {
    clearInterval(this.timer);
    this.sendCancels();
    return this.session.close(tidy);
  }

  private idOf({ order }: Task): string {
    return `${this.prefix}${order}`;
  }

  private land(id: string): boolean {
    this.active.delete(id);
    return this.flights.delete(id);
  }

  private sendCancels(): void {
    if (this.cancelled.length > 0) this.session.cancel(this.cancelled, this.adding);
    this.cancelled = [];
  }

  /** BullMQ ignores an id that it already has, so sending a task again is safe. */
  private send(flights: Flight[]): void {
    if (flights.length === 0) return;
    const jobs = flights.map(({ task }) => jobFor(task, this.idOf(task)));
    this.adding = this.session.queue.addBulk(jobs).catch((error) => {
      for (const flight of flights) {
        if (++flight.refusals < MOST_REFUSALS) continue;
        this.cancel(flight.task);
        const fix = 'Check its memory and permissions.';
        this.owner.onFailure(
          flight.task,
          redisFailure(this.session.client, `refused the task: ${messageOf(error)}`, fix),
        );
      }
    });
  }

  private onFinished(id: string, result: unknown): void {
    const flight = this.flights.get(id);
    if (flight && typeof result !== 'string') {
      this.collect(id, flight).catch(ignore);
      return;
    }
    // With no flight, it was cancelled too late, or a restart brought it back.
    if (id.startsWith(this.prefix)) this.session.remove(id);
    if (flight && this.land(id)) this.owner.onResult(flight.task, result as string);
  }

  /** Reads the outcome from the job itself. */
  private async collect(id: string, { task }: Flight): Promise<void> {
    const job = await this.session.queue.getJob(id);
    if (!job?.finishedOn || !this.land(id)) return;
    this.session.remove(id);
    const { outcome } = Object(job.data) as JobData;
    if (job.returnvalue !== null) {
      this.owner.onResult(task, String(typeof job.returnvalue === 'string' ? job.returnvalue : outcome));
    } else if (typeof outcome === 'string') {
      this.owner.onFailure(task, unpackThrown(fromText(outcome)));
    } else {
      const message = `"${task.action}" did not finish: ${job.failedReason}. Check the logs of its workers.`;
      this.owner.onFailure(task, new ClprError('CLPR_CRASHED', message, { action: task.action }));
    }
  }

  private sweep(): void {
    // Counted in sweeps and not by the clock, as this process may have been too busy to hear.
    if (this.unanswered * SWEEP_INTERVAL >= this.reconnectTimeout && this.unanswered > 1) {
      const fix = 'Check that it runs, or raise "reconnectTimeout". A journal lets a batch resume.';
      this.owner.onLost(
        redisFailure(this.session.client, `has not answered for ${this.reconnectTimeout} ms`, fix),
      );
    } else if (this.unanswered++ === 0) {
      const old = [...this.flights].filter(([, flight]) => flight.age++ > 0);
      void Promise.allSettled([
        this.session.client.ping(),
        ...old.map((entry) => this.askAfter(...entry)),
      ]).then(() => {
        this.unanswered = 0;
      });
    }
  }

  private async askAfter(id: string, flight: Flight): Promise<void> {
    const state = await this.session.queue.getJobState(id);
    if (!this.flights.has(id)) return;
    const finished = state === 'completed' || state === 'failed';
    if (state === 'unknown') this.send([flight]);
    else if (finished && flight.overdue) await this.collect(id, flight);
    flight.overdue = finished;
  }
}
