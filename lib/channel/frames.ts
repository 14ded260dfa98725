/**
 * The wire protocol. A frame is a header of five words and then an encoded value, or none:
 *
 *   kind | size in words << 8,  id,  a,  b,  c
 */
export const Frame = {
  /** Fills the ring's end when the next frame does not fit there. Only its first word exists. */
  padding: 0,
  /** Part of a value too large for one frame. a: the value's size in words; b: its complement, so damage allocates nothing. */
  chunk: 1,

  /** To a worker: an action's name, before its first task. id: the number that tasks use for it. */
  define: 2,
  /** To a worker: arguments. id: the claim; a: action number << TASK_FLAG_BITS | TaskFlag; b: attempt; c: KiB allowed. */
  task: 3,

  /** From a worker: the entry has loaded. */
  ready: 4,
  /** From a worker: a task began. b, c: the time, in whole seconds and microseconds. */
  started: 5,
  progress: 6,
  /** From a worker. a: how long the task took, in tenths of a microsecond; b, c: the time. */
  result: 7,
  failure: 8,
  /** From a worker: the error that it is dying of. */
  fatal: 9,
  /** From a worker: it will start no more tasks, after a stray error or because it holds too much memory. */
  retire: 10,

  /** On a link: a question, which a result or a failure with its id answers. With id 0 it wants no answer. */
  message: 11,

  /** To a worker that seems blocked, which sends it back. */
  ping: 12,
  /** From a worker: bytes for the terminal, while a progress bar is on it. id: 1 for stdout, 2 for stderr. */
  output: 13,
  /** From a worker that is exiting: the name of the action whose code caused that. */
  culprit: 14,

  /** To a worker: the `data` option, before its first task. */
  data: 15,
  /** From a worker: a task has read `context.slot`. */
  slotUsed: 16,
  /** From a worker: text that a task wrote, for its `onOutput`. a: 1 for stdout, 2 for stderr. */
  printed: 17,
  /** From a worker: a line for stderr, which the parent prints once however many workers send it. */
  warning: 18,

  /** From a worker: a generator's value. a: its weight in bytes. */
  yielded: 19,
  /** To a worker: a stream's reader has made room. a: for this many values; b: and for this weight. */
  demand: 20,
  /** To a worker: a stream's reader has left. It comes back as the generator's `finally` starts. */
  finish: 21,

  /** A segment's id and size. Its descriptor is the next on the bell. See segments.ts. */
  share: 22,
  /** The ids of segments that no later frame refers to. */
  unshare: 23,
  /** The id of a segment that its receiver could not map. */
  unmapped: 24,
} as const;

export const TaskFlag = { reportStart: 1, reportProgress: 2, reportOutput: 4, stream: 8 } as const;
export const TASK_FLAG_BITS = 4;

/** How far a generator may run ahead of its reader: in values at first and at most, and in bytes. */
export const StreamWindow = { first: 16, most: 4096, bytes: 4 * 2 ** 20 } as const;

export const HEADER_WORDS = 5;
/** Added to a kind: the frame's value is the chunks that came before it. */
export const GATHERED = 0x80;
/** Added to a kind: the value is in the sender's scratch memory. The frame holds that block's id, a start and an end. */
export const IN_SCRATCH = 0x40;

/** The time in a frame's `b` and `c`, in milliseconds. */
export function timeOf({ b, c }: { b: number; c: number }): number {
  return b * 1000 + c / 1000;
}
