import type { Status } from '../../../lib/status/format.js';

/** `silent` is alive but not updating. `unseen` is a job that has started, whose process the sandbox hides. */
type LiveState = 'queued' | 'running' | 'silent' | 'unseen' | 'stopping';
/** `ended` is work that did not reach its total, or left no word of how it ended. */
const END_STATES = ['finished', 'failed', 'stopped', 'killed', 'ended'] as const;
export type State = LiveState | (typeof END_STATES)[number];

interface Common {
  key: string;
  name: string;
  state: State;
  /** Milliseconds since 1970. */
  startedAt: number;
}

/** A batch or a pool. */
export interface Published extends Common {
  kind: 'published';
  /** The folder of its status file. */
  folder: string;
  status: Status;
}

/** Its `key` is its id. */
export interface Job extends Common {
  kind: 'job';
  /** Absent if only its orchestrator's status tells of it. */
  database?: string;
  pid?: number;
  attempt?: number;
  /** Milliseconds that it ran, once it has ended. */
  duration?: number;
}

export type Work = Published | Job;

export interface Skipped {
  path: string;
  reason: 'damaged' | 'too new' | 'stale' | 'not private';
}

export function hasEnded({ state }: Work): boolean {
  return END_STATES.some((end) => end === state);
}

export function doneCount({ completed, failed }: Status): number {
  return completed + failed;
}
