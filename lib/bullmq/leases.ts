import type { Job, Worker } from 'bullmq';
import { ignore } from '../async/abort.js';
import { Timer } from '../async/timer.js';

const RENEWALS_PER_LEASE = 4;

interface Lease {
  readonly token: string;
  /** Renewals that fell due since Redis last confirmed it. */
  unconfirmed: number;
}

/**
 * Renews the leases of the jobs that a worker runs, and tells when one is lost. BullMQ's own renewal knows a job
 * only by its id, so when a job comes back to the same worker, the end of the old run drops the new run's lease.
 */
export class Leases {
  private readonly held = new Map<string, Lease>();
  private timer: Timer | undefined;
  private renewing = false;

  constructor(
    private readonly worker: Worker,
    private readonly duration: number,
    private readonly onLost: (id: string) => void,
  ) {}

  /** Returns a function that stops renewing it. */
  hold({ id = '', token = '' }: Job): () => void {
    this.timer ??= Timer.every(this.duration / RENEWALS_PER_LEASE, () => this.renew()).unref();
    this.lose(id);
    const lease = { token, unconfirmed: 0 };
    this.held.set(id, lease);
    return () => {
      if (this.held.get(id) === lease) this.held.delete(id);
    };
  }

  private lose(id: string): void {
    if (this.held.delete(id)) this.onLost(id);
  }

  private renew(): void {
    // A worker that is cut off is never told, but by now another may have the job.
    for (const [id, lease] of this.held) if (++lease.unconfirmed > RENEWALS_PER_LEASE + 1) this.lose(id);
    if (this.renewing || this.held.size === 0) return;
    this.renewing = true;
    void this.extend([...this.held])
      .catch(ignore)
      .then(() => {
        this.renewing = false;
      });
  }

  private async extend(leases: [id: string, lease: Lease][]): Promise<void> {
    const ids = leases.map(([id]) => id);
    const tokens = leases.map(([, { token }]) => token);
    const lost = new Set(await this.worker.extendJobLocks(ids, tokens, this.duration));
    for (const [id, lease] of leases) {
      if (!lost.has(id)) lease.unconfirmed = 0;
      else if (this.held.get(id) === lease) this.lose(id);
    }
  }
}
