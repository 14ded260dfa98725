// How long a command may be, worked out as "man xargs" describes, so that commands split at the same places.

import { readFileSync } from 'node:fs';
import { environmentEntries } from '../../process/environment.js';
import { say } from '../messages.js';

export const MOST_PROCESSES = 2 ** 31 - 1;
/** The system counts a pointer for each argument and variable, besides its bytes. */
export const POINTER_BYTES = 8;

const DEFAULT_CHARS = 128 * 1024;
const HEADROOM = 2048;
const POSIX_LEAST = 4096;
const LINUX_MOST = 6 * 2 ** 20;
const DEFAULT_STACK = 8 * 2 ** 20;
const MACOS_MOST = 2 ** 20;

export interface Limits {
  environment: number;
  /** The most that `-s` may be. */
  most: number;
  /** The most bytes in a command, with the NUL after each word. */
  chars: number;
  /** The most that the system accepts of those bytes and their pointers together. */
  withPointers: number;
}

/** ARG_MAX, which Linux takes from the limit on the stack. */
function systemLimit(): number {
  if (process.platform !== 'linux') return MACOS_MOST;
  let stack = DEFAULT_STACK;
  try {
    const [, soft] = /^Max stack size +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1')) ?? [];
    stack = soft === undefined ? Number.POSITIVE_INFINITY : Number(soft);
  } catch {
    // /proc is not mounted.
  }
  return Math.min(Math.max(Math.floor(stack / 4), DEFAULT_CHARS), LINUX_MOST);
}

export function findLimits(maxChars: number | undefined): Limits {
  const variables = environmentEntries(process.env);
  const environment = variables.reduce((sum, entry) => sum + Buffer.byteLength(entry) + 1, 0);
  const most = systemLimit() - environment - HEADROOM;
  const chars = Math.max(Math.min(maxChars ?? DEFAULT_CHARS, most), 1);
  if (maxChars !== undefined && chars !== maxChars) say(`-s must be from 1 to ${most}, so ${chars} is used.`);
  return { environment, most, chars, withPointers: most - variables.length * POINTER_BYTES };
}

/** The labels are those that GNU xargs prints, as scripts search for them. */
export function describeLimits({ environment, most, chars }: Limits): string {
  return `Your environment variables take up ${environment} bytes
POSIX upper limit on argument length (this system): ${most}
POSIX smallest allowable upper limit on argument length (all systems): ${POSIX_LEAST}
Maximum length of command we could actually use: ${most - environment}
Size of command buffer we are actually using: ${chars}
Maximum parallelism (--max-procs must be no greater): ${MOST_PROCESSES}
`;
}
