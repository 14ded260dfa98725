// Watches one batch or orchestrator. Work that ends within a second, with no failure, loads no more than this file.

import { now, Timer } from '../async/timer.js';
import type { Task } from '../runner/task.js';
import type { Supervisor } from '../task/supervisor.js';
import { Publisher } from './publisher.js';
import type { Work } from './work.js';

const INTERVAL = 500;

export class Monitor {
  private readonly supervisors: Supervisor[] = [];
  private readonly startedAt = now();
  private readonly timer: Timer | undefined;
  private publisher: Publisher | undefined;

  constructor(private readonly work: Work) {
    if (process.env.CLPR_MONITOR !== '0')
      this.timer = Timer.every(INTERVAL, () => this.tell((publisher) => publisher.update())).unref();
  }

  watch(supervisor: Supervisor): this {
    if (!this.timer) return this;
    this.supervisors.push(supervisor);
    supervisor.failureListeners.add(this.onFailure);
    return this;
  }

  close(): void {
    this.timer?.cancel();
    for (const { failureListeners } of this.supervisors) failureListeners.delete(this.onFailure);
    this.publisher?.close();
  }

  private readonly onFailure = (task: Task, reason: unknown): void => {
    if (this.work.owns?.(task, reason) ?? true)
      this.tell((publisher) => publisher.sampler.onFailure(task, reason));
  };

  private tell(body: (publisher: Publisher) => void): void {
    try {
      this.publisher ??= new Publisher(this.work, this.supervisors, this.startedAt);
      body(this.publisher);
    } catch {
      // As with no descriptor to spare. The work matters more than its status.
    }
  }
}
