import { type Channel, channel } from 'node:diagnostics_channel';

/**
 * The message of the `clpr:task:start` diagnostics channel: an attempt at a task has begun.
 * @example
 * subscribe('clpr:task:start', (message) => console.log((message as TaskStartEvent).action));
 */
export interface TaskStartEvent {
  /** The same for each attempt at one task, and unique in this process. */
  id: number;
  /** The action's name, or `clpr each` for its commands. */
  action: string;
  /** Which attempt at the task this is, from 1. */
  attempt: number;
  /** The process that runs it. With a backend, that is on the worker's machine. */
  pid: number;
}

/**
 * The message of the `clpr:task:end` diagnostics channel. One follows each start.
 * @example
 * subscribe('clpr:task:end', (message) => console.log((message as TaskEndEvent).duration));
 */
export interface TaskEndEvent extends TaskStartEvent {
  /**
   * How the attempt ended. It is `killed` if it was cancelled, and `failed` after an error, a crash or a
   * limit.
   */
  status: 'done' | 'failed' | 'killed';
  /** Milliseconds since the attempt started. */
  duration: number;
}

export const taskStarts: Channel = channel('clpr:task:start');
export const taskEnds: Channel = channel('clpr:task:end');
