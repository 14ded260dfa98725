import type { Data } from '../fs/atomic-write.js';
import { Task } from '../runner/task.js';

/** How one attempt at a command starts. */
export interface CommandStart {
  /** The program and its arguments, each ending in a NUL byte. `packWords` makes it. */
  argv: Buffer;
  cwd?: string;
  /** NAME=value entries, in place of this process's environment. */
  env?: string[];
  /** Data to write to its stdin, or a descriptor to be its stdin. With neither, that is /dev/null. */
  stdin?: Data | number;
}

/** A task that the command runner can run. Its output comes as it is written, and not as its result. */
export abstract class CommandTask extends Task {
  /** Called for each attempt, and again if that is taken back before it starts. What it throws fails the task. */
  abstract launch(slot: number): CommandStart;
  /** The bytes hold only during the call. */
  abstract onOutput(fd: 1 | 2, bytes: Buffer): void;
  /** Called before the attempt's end is reported, if it started. */
  abstract onExit(exitCode: number | undefined, signal: number | undefined, duration: number): void;
}

export function packWords(words: readonly (string | Uint8Array)[]): Buffer {
  if (words.every((word) => typeof word === 'string')) return Buffer.from(`${words.join('\0')}\0`);
  return Buffer.concat(words.flatMap((word) => [Buffer.from(word), Buffer.alloc(1)]));
}

/** For messages: the words in the first few kilobytes. */
export function firstWords(argv: Buffer): string[] {
  return argv.toString('utf8', 0, Math.min(argv.length - 1, 4096)).split('\0');
}
