// Counts the jobs that end, and from that decides when --halt stops the rest and what the exit status is.

import { badValue } from './amounts.js';
import type { Report } from './joblog.js';

/** The older spellings. */
const SHORT: Record<string, string> = {
  '1': 'soon,fail=1',
  '2': 'now,fail=1',
  '-1': 'soon,success=1',
  '-2': 'now,success=1',
};
const MOST_FAILURES = 101;

export interface HaltRule {
  now: boolean;
  counts: 'fail' | 'success' | 'done';
  limit: number;
  isPercent: boolean;
}

export function readHaltRule(text = 'never'): HaltRule | undefined {
  if (text === 'never' || text === '0') return undefined;
  const full = SHORT[text] ?? (/^[\d.]+%$/.test(text) ? `soon,fail=${text}` : text);
  const [, when, counts, limit, percent] =
    /^(now|soon),(fail|success|done)=(\d+(?:\.\d+)?)(%?)$/.exec(full) ?? [];
  if (!when) throw badValue('--halt', 'never, or a rule such as now,fail=1 or soon,success=20%', text);
  return {
    now: when === 'now',
    counts: counts as HaltRule['counts'],
    limit: Number(limit),
    isPercent: percent !== '',
  };
}

export class Score {
  fail = 0;
  success = 0;
  private statusAtHalt: number | undefined;

  /** `total` is needed only for a rule with a percentage. */
  constructor(
    private readonly rule: HaltRule | undefined,
    private readonly total: number,
  ) {}

  get done(): number {
    return this.fail + this.success;
  }

  get status(): number {
    if (this.statusAtHalt !== undefined) return this.statusAtHalt;
    if (this.rule?.isPercent && this.fail > 0) return Math.ceil((100 * this.fail) / this.total);
    return Math.min(this.fail, MOST_FAILURES);
  }

  /** Returns true for the one job that meets the rule. */
  count({ exitValue, signal }: Report): boolean {
    const own = exitValue === 0 && signal > 0 ? 128 + signal : exitValue & 255;
    const kind = own === 0 ? 'success' : 'fail';
    this[kind]++;
    if (!this.rule || this.statusAtHalt !== undefined) return false;
    const { counts, limit, isPercent } = this.rule;
    if (counts !== 'done' && counts !== kind) return false;
    if ((isPercent ? (100 * this[counts]) / this.total : this[counts]) < limit) return false;
    if (counts === 'success') this.statusAtHalt = 0;
    else this.statusAtHalt = limit === 1 && !isPercent ? own : this.status;
    return true;
  }
}
