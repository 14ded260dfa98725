import { randomBytes } from 'node:crypto';
import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import { unpackThrown } from '../codec/thrown.js';
import { ClprError } from '../errors/clpr-error.js';
import type { Sink } from '../runner/runner.js';
import type { Task } from '../runner/task.js';
import { Outage } from './outage.js';
import { fromText, type JobData, jobFor, type StartNotice } from './payload.js';
import { probe } from './probe.js';
import { adviceFor, isRefusal, wordsOf } from './refusals.js';
import type { Session } from './session.js';

export interface FlightEvents {
  /** A task has left Redis, so another may go. */
  onRoom(): void;
  /** Redis has stayed away, or refused commands, for too long. */
  onLost(reason: ClprError): void;
}

interface Flight {
  readonly task: Task;
  /** Sweeps since it was added. */
  age: number;
  /** The last sweep found it finished, and its event has had until this one to arrive. */
  overdue: boolean;
  /** Sweeps in a row at which Redis would not take it. */
  refusals: number;
}

const SWEEP_INTERVAL = 1000;

/**
 * The tasks that are in Redis. Events tell how each ends. But BullMQ trims its events, and a restart can
 * lose the last writes, so a sweep also checks on each task that has been out for a while.
 */
export class Flights {
  private readonly prefix = `clpr-${randomBytes(9).toString('base64url')}-`;
  private readonly flights = new Map<string, Flight>();
  private readonly active = new Set<string>();
  private readonly timer = Timer.every(SWEEP_INTERVAL, () => this.sweep());
  private cancelled: string[] = [];
  private adding: Promise<unknown> = Promise.resolve();
  private readonly outage = new Outage();
  private sweeping = false;

  constructor(
    private readonly session: Session,
    private readonly sink: Sink,
    private readonly events: FlightEvents,
    private readonly reconnectTimeout: number,
  ) {
    session.connection.onError = (error) => this.outage.onError(error);
    session.events
      .on('active', ({ jobId }) => this.flights.has(jobId) && this.active.add(jobId))
      .on('waiting', ({ jobId }) => this.onRequeued(jobId))
      .on('delayed', ({ jobId }) => this.onRequeued(jobId))
      .on('completed', ({ jobId, returnvalue }) => this.onFinished(jobId, returnvalue))
      .on('failed', ({ jobId }) => this.onFinished(jobId, undefined))
      .on('progress', ({ jobId, data }) => this.onProgress(jobId, data));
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
    void this.send(added);
  }

  /** Returns false if it is not in Redis. */
  cancel(task: Task): boolean {
    const id = this.idOf(task);
    if (!this.forget(id)) return false;
    if (this.cancelled.push(id) === 1) void Promise.resolve().then(() => this.sendCancels());
    return true;
  }

  close(tidy: boolean): Promise<void> {
    this.timer.cancel();
    this.sendCancels();
    return this.session.close(tidy);
  }

  private idOf({ id }: Task): string {
    return `${this.prefix}${id}`;
  }

  private forget(id: string): boolean {
    this.events.onRoom();
    this.active.delete(id);
    return this.flights.delete(id);
  }

  private sendCancels(): void {
    if (this.cancelled.length > 0) this.session.cancel(this.cancelled, this.adding);
    this.cancelled = [];
  }

  /** Time is counted in sweeps and not by the clock, as this process may have been too busy to hear. */
  private isTooLong(sweeps: number): boolean {
    return sweeps > 1 && sweeps * SWEEP_INTERVAL >= this.reconnectTimeout;
  }

  /** BullMQ ignores an id that it already has, so sending a task again is safe. A sweep does that if it fails. */
  private async send(flights: Flight[]): Promise<void> {
    if (flights.length === 0) return;
    const jobs = flights.map(({ task }) => jobFor(task, this.idOf(task)));
    this.adding = this.session.queue.addBulk(jobs).catch((error) => {
      if (!isRefusal(error)) return this.outage.onError(error);
      const failure = this.session.connection.failure(
        `refused the task: ${wordsOf(error)}`,
        adviceFor(error),
      );
      for (const flight of flights)
        if (this.isTooLong(flight.refusals++)) this.sink.cancel(flight.task, failure);
    });
    await this.adding;
  }

  private onRequeued(id: string): void {
    const flight = this.flights.get(id);
    if (this.active.delete(id) && flight) this.sink.retrying(flight.task);
  }

  private onProgress(id: string, data: unknown): void {
    const task = this.flights.get(id)?.task;
    if (!task) return;
    if (typeof data === 'string') {
      this.sink.progressed(task, fromText(data));
      return;
    }
    const { attempt, pid } = Object(data) as StartNotice;
    task.attempt = Number(attempt);
    this.sink.started(task, { pid: Number(pid) }, now());
  }

  private onFinished(id: string, result: unknown): void {
    const flight = this.flights.get(id);
    if (flight && typeof result !== 'string') {
      this.collect(id, flight).catch(ignore);
      return;
    }
    if (flight) this.outage.onProgress();
    // With no flight, it was cancelled too late, or a restart brought it back.
    if (id.startsWith(this.prefix)) this.session.remove(id);
    if (flight && this.forget(id)) this.sink.succeeded(flight.task, fromText(result as string));
  }

  /** Reads the outcome from the job itself. */
  private async collect(id: string, { task }: Flight): Promise<void> {
    const job = await this.session.queue.getJob(id);
    if (!job?.finishedOn || !this.forget(id)) return;
    this.outage.onProgress();
    this.session.remove(id);
    const { outcome } = Object(job.data) as JobData;
    if (job.returnvalue !== null) {
      this.sink.succeeded(
        task,
        fromText(String(typeof job.returnvalue === 'string' ? job.returnvalue : outcome)),
      );
    } else if (typeof outcome === 'string') {
      this.sink.failed(task, unpackThrown(fromText(outcome)));
    } else {
      const message = `"${task.action}" did not finish: ${job.failedReason}. Check the logs of its workers.`;
      this.sink.failed(task, new ClprError('CLPR_CRASHED', message, { action: task.action }));
    }
  }

  private sweep(): void {
    if (this.isTooLong(this.outage.count(!this.sweeping))) {
      this.events.onLost(this.session.connection.failure(...this.outage.describe(this.reconnectTimeout)));
    } else if (!this.sweeping) {
      this.sweeping = true;
      void Promise.all([this.checkOnQueue(), this.checkOnFlights()]).then(() => {
        this.sweeping = false;
      });
    }
  }

  private async checkOnQueue(): Promise<void> {
    const note = await probe(this.session.connection).catch(this.session.connection.onError);
    if (note) this.outage.onWorkerRefused(note);
  }

  private async checkOnFlights(): Promise<void> {
    const old = [...this.flights].filter(([, flight]) => flight.age++ > 0 || flight.refusals > 0);
    const missing = await Promise.all(
      old.map((entry) => this.checkOn(...entry).catch(this.session.connection.onError)),
    );
    await this.send(
      old.filter(([id], at) => missing[at] && this.flights.has(id)).map(([, flight]) => flight),
    );
  }

  /** Returns true if it must be sent again. */
  private async checkOn(id: string, flight: Flight): Promise<boolean> {
    const state = await this.session.queue.getJobState(id);
    if (!this.flights.has(id)) return false;
    if (state === 'unknown') {
      // A script that Redis stopped half way leaves a job that is in no list, and yet counts as a duplicate.
      await this.session.queue.remove(id);
      return true;
    }
    const finished = state === 'completed' || state === 'failed';
    if (finished && flight.overdue) await this.collect(id, flight);
    flight.overdue = finished;
    flight.refusals = 0;
    return false;
  }
}
