import type { Job } from 'bullmq';
import { ignore } from '../async/abort.js';
import type { StartNotice } from './payload.js';

/** As many as BullMQ's log of events keeps. */
const MOST_UNSENT = 10_000;

/** Passes a task's progress on to Redis, in bounded memory: while Redis is far behind, only the newest value waits. */
export class ProgressRelay {
  private readonly unsent = new Set<Promise<void>>();
  private newest: string | StartNotice | undefined;

  constructor(private readonly job: Job) {}

  send(value: string | StartNotice): void {
    this.newest = value;
    if (this.unsent.size >= MOST_UNSENT) return;
    this.newest = undefined;
    const sending: Promise<void> = this.job
      .updateProgress(value)
      .catch(ignore)
      .then(() => {
        this.unsent.delete(sending);
        if (this.newest !== undefined) this.send(this.newest);
      });
    this.unsent.add(sending);
  }

  async flushed(): Promise<void> {
    while (this.unsent.size > 0) await Promise.all(this.unsent);
  }
}
