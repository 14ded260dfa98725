// The sentences that the list, the detail page and notifications share.

import type { Status } from '../../../lib/status/format.js';
import { doneCount, hasEnded, type Job, type Skipped, type State, type Work } from '../work/work.js';
import { formatCount, formatDuration, formatRate, formatTime } from './numbers.js';
import { _, fill, ngettext } from './translate.js';

export function joinFacts(facts: (string | false | undefined)[]): string {
  return facts.filter(Boolean).join(' · ');
}

export function describeState(state: State): string {
  const names: Record<State, string> = {
    queued: _('Queued'),
    running: _('Running'),
    silent: _('Not responding'),
    unseen: _('Started'),
    stopping: _('Stopping'),
    finished: _('Finished'),
    failed: _('Failed'),
    stopped: _('Stopped'),
    killed: _('Killed'),
    ended: _('Ended'),
  };
  return names[state];
}

export function describeSkip(reason: Skipped['reason']): string {
  const reasons: Record<Skipped['reason'], string> = {
    damaged: _('Damaged or unreadable'),
    'too new': _('Written by a newer clpr. Upgrade the monitor to see it.'),
    stale: _('Left by a process that has gone, or is long silent'),
    'not private': _('Another user owns this folder or can write to it'),
  };
  return reasons[reason];
}

export function describeCounts(status: Status): string {
  const { total, failed } = status;
  const done = doneCount(status);
  return joinFacts([
    total === undefined
      ? fill(ngettext('%s done', '%s done', done), formatCount(done))
      : fill(_('%s of %s'), formatCount(done), formatCount(total)),
    failed > 0 && fill(ngettext('%s failed', '%s failed', failed), formatCount(failed)),
  ]);
}

export function describeAttempt(attempt = 1): string | false {
  return attempt > 1 && fill(_('attempt %s'), formatCount(attempt));
}

const describeTimeTaken = (duration: number): string => fill(_('took %s'), formatDuration(duration));

function describeJob(job: Job): string {
  const { key, startedAt, duration, attempt } = job;
  const time = hasEnded(job)
    ? duration !== undefined && describeTimeTaken(duration)
    : formatDuration(Date.now() - startedAt);
  return joinFacts([key, formatTime(startedAt), time, describeAttempt(attempt)]);
}

export function describeProgress(work: Work): string {
  if (work.kind === 'job') return describeJob(work);
  const { status } = work;
  const counts = describeCounts(status);
  if (hasEnded(work)) return joinFacts([counts, describeTimeTaken(status.updatedAt - status.startedAt)]);
  // The rate of silent work is out of date.
  if (work.state === 'silent') return counts;
  const { rate, timeLeft } = status;
  return joinFacts([
    counts,
    formatRate(rate),
    timeLeft !== undefined && fill(_('%s left'), formatDuration(timeLeft)),
  ]);
}
