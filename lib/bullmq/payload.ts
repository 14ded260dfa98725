// What a task looks like in Redis: see docs/formats.md. A job's name is its action.

import type { JobsOptions } from 'bullmq';
import { bytesOf, type Payload, payloadOf, sizeOf } from '../codec/block.js';
import { storable } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import type { Task } from '../runner/task.js';

const FORMAT = 1;
const MOST_BYTES = 64 * 2 ** 20;
/** BullMQ copies each return value into its log of events, so a longer result stays in the job's data. */
export const LONGEST_INLINE = 1024;
/** For the entries of a caller that died, in seconds. A living one removes them at once. */
const KEPT_FOR = { age: 3600 };
/** BullMQ starts lower numbers first, from 1 to 2^21 - 1, and a job with none before them all. */
const MIDDLE_PRIORITY = 2 ** 20;

export interface JobData {
  format: number;
  args: string;
  /** 0 means none. */
  timeout: number;
  maxMemory: number;
  progress: boolean;
  /** The caller wants a StartNotice for each attempt. */
  reportStart?: boolean;
  /** Left by the worker: the error, or a result too long to return. */
  outcome?: string;
}

/** A job's progress, where that is not a value's text. */
export interface StartNotice {
  attempt: number;
  pid: number;
}

export const cancelQueue = (queue: string): string => `${queue}-cancel`;

export function toText(payload: Payload): string {
  return bytesOf(storable(payload)).toString('base64');
}

export function fromText(text: string): Payload {
  return payloadOf(Buffer.from(text, 'base64'));
}

export function checkSize(payload: Payload, part: string, action: string): void {
  if (sizeOf(payload) <= MOST_BYTES) return;
  const message = `The ${part} of "${action}" would take ${sizeOf(payload)} bytes, and a queue carries ${MOST_BYTES} at most. Pass a path or a URL instead.`;
  throw new ClprError('CLPR_LIMIT', message, { action });
}

export function jobFor(task: Task, jobId: string): { name: string; data: JobData; opts: JobsOptions } {
  const { timeout, maxMemory, onProgress, retries, retryDelay, priority } = task.settings;
  const rank = Math.max(1 - MIDDLE_PRIORITY, Math.min(Math.round(priority), MIDDLE_PRIORITY - 1));
  return {
    name: task.action,
    data: {
      format: FORMAT,
      args: toText(task),
      timeout,
      maxMemory,
      progress: onProgress !== undefined,
      ...(task.reportsStart && { reportStart: true }),
    },
    opts: {
      jobId,
      priority: MIDDLE_PRIORITY - rank,
      attempts: Math.min(retries + 1, 2 ** 31 - 1),
      ...(retryDelay > 0 && {
        backoff: { type: 'fixed', delay: Math.min(Math.ceil(retryDelay), 2 ** 31 - 1) },
      }),
      removeOnComplete: KEPT_FOR,
      removeOnFail: KEPT_FOR,
    },
  };
}

export function priorityOf({ priority }: { priority: number }): number {
  return MIDDLE_PRIORITY - priority;
}

/** Throws CLPR_BAD_DATA. */
export function checkJobData(data: unknown): JobData {
  const { format, args, timeout, maxMemory, progress, reportStart } = Object(data) as Partial<JobData>;
  if (typeof format === 'number' && format > FORMAT) {
    throw new ClprError(
      'CLPR_BAD_DATA',
      `The task has format ${format}, and this worker reads up to ${FORMAT}. Upgrade its clpr.`,
    );
  }
  const isLimit = (value: unknown): value is number => typeof value === 'number' && value >= 0;
  if (format !== FORMAT || typeof args !== 'string' || !isLimit(timeout) || !isLimit(maxMemory)) {
    throw new ClprError(
      'CLPR_BAD_DATA',
      'The job is not a task that clpr queued. Give clpr a queue of its own.',
    );
  }
  return { format, args, timeout, maxMemory, progress: progress === true, reportStart: reportStart === true };
}
