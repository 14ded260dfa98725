import type { Task } from '../runner/task.js';
import type { Status } from './format.js';

/** What a monitor is told of the work, beyond what its supervisors know. */
export interface Work extends Pick<Status, 'name' | 'kind'> {
  /** For work that shares its supervisor. `reason` is given for a task that has failed. */
  owns?(task: Task, reason?: unknown): boolean;
  /** In place of the supervisors' counts, which know nothing of a journal's replays. */
  tally?: { readonly succeeded: number; readonly failed: number; readonly replayed: number };
  /** Of the supervisors' completed tasks, those that are no part of it. */
  completedBefore?: number;
  total?(): number | undefined;
}
