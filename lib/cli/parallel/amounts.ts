// Sizes, times and counts, as GNU parallel writes them.

import { readFileSync } from 'node:fs';
import { invalid } from '../../errors/check.js';
import type { ClprError } from '../../errors/clpr-error.js';
import { usableCpus } from '../../pool/cpus.js';
import { toText } from './bytes.js';

const SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };

export function badValue(flag: string, expected: string, value: string): ClprError {
  return invalid(`${flag} must be ${expected}, but got "${toText(value)}".`);
}

/** K, M, G, T and P are powers of 1,024, and in lower case of 1,000. */
export function readAmount(flag: string, text: string): number {
  const [, number, unit, binary] = /^(\d+\.?\d*(?:e\d+)?|\.\d+)(?:([kmgtp])(i)?)?$/i.exec(text) ?? [];
  if (number === undefined) throw badValue(flag, 'a number such as 500, 4k or 10M', text);
  if (unit === undefined) return Math.floor(Number(number));
  const base = binary || unit === unit.toUpperCase() ? 1024 : 1000;
  return Math.floor(Number(number) * base ** ('kmgtp'.indexOf(unit.toLowerCase()) + 1));
}

/** Returns milliseconds. */
export function readDuration(flag: string, text: string): number {
  const part = /(\d+\.?\d*|\.\d+)([smhd]?)/gi;
  if (text === '' || text.replace(part, '') !== '')
    throw badValue(flag, 'seconds, or a time such as 1m30s', text);
  let seconds = 0;
  for (const [, number, unit] of text.matchAll(part)) seconds += Number(number) * SECONDS[unit.toLowerCase()];
  return seconds * 1000;
}

const JOB_COUNT = /^([+-]?)(\d+)$|^(\d+(?:\.\d+)?)%$/;

export function namesJobsFile(text: string): boolean {
  return !JOB_COUNT.test(text);
}

/** How many jobs `-j` allows at once. */
export function readWidth(text: string): number {
  let count = text;
  try {
    if (namesJobsFile(text)) count = readFileSync(toText(text), 'latin1').trim();
  } catch {
    // The message below covers it.
  }
  const [matched, sign, number, percent] = JOB_COUNT.exec(count) ?? [];
  if (!matched)
    throw badValue('--jobs', 'a count such as 4, 0, +2, -1 or 50%, or a file that holds one', text);
  if (percent) return Math.max(Math.floor((usableCpus() * Number(percent)) / 100), 1);
  if (sign) return Math.max(usableCpus() + Number(count), 1);
  return Number(number) || Number.POSITIVE_INFINITY;
}
