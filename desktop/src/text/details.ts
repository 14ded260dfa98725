// The rows of the detail page.

import type { Failure, RunningTask, WorkerStatus } from '../../../lib/status/format.js';
import type { Work } from '../work/work.js';
import { describeAttempt, joinFacts } from './describe.js';
import { formatBytes, formatCount, formatDuration, formatPercent, formatTime } from './numbers.js';
import { plainLine, plainLines, plainPath } from './plain.js';
import { _, fill, ngettext } from './translate.js';

export interface TextItem {
  key: string;
  title: string;
  /** A short text at the end of the title's line. */
  aside?: string;
  body?: string;
}

function taskTitle({ action, item }: RunningTask | Failure): string {
  return plainLine(action && item ? `${action}: ${item}` : action || item);
}

export function workerItem({ pid, cpu, memory, tasks }: WorkerStatus, at: number): TextItem {
  const longest = tasks.at(0);
  const others = tasks.length - 1;
  return {
    // By place, because commands have a new pid for each task.
    key: String(at),
    title: longest ? taskTitle(longest) : _('Idle'),
    aside: longest && formatDuration(longest.duration),
    body: joinFacts([
      fill(_('Process %s'), String(pid)),
      cpu !== undefined && fill(_('CPU %s'), formatPercent(cpu)),
      memory !== undefined && formatBytes(memory),
      describeAttempt(longest?.attempt),
      others > 0 && fill(ngettext('%s more task', '%s more tasks', others), formatCount(others)),
    ]),
  };
}

/** Newest first. */
export function failureItems(failures: Failure[]): TextItem[] {
  const counts = new Map<string, number>();
  const items = failures.map((failure) => {
    // Two failures may be alike in every field, and each needs a row.
    const likeness = `${failure.time} ${failure.item}`;
    counts.set(likeness, (counts.get(likeness) ?? 0) + 1);
    return {
      key: `${counts.get(likeness)} ${likeness}`,
      title: taskTitle(failure),
      aside: formatTime(failure.time),
      body: plainLines(failure.message),
    };
  });
  return items.reverse();
}

export function factItems(work: Work): TextItem[] {
  const [pid, folder] = work.kind === 'job' ? [work.pid, work.database] : [work.status.pid, work.status.cwd];
  const items: TextItem[] = [{ key: 'started', title: _('Start time'), aside: formatTime(work.startedAt) }];
  if (pid !== undefined) items.push({ key: 'pid', title: _('Process'), aside: String(pid) });
  if (folder) {
    const title = work.kind === 'job' ? _('Job folder') : _('Working folder');
    items.push({ key: 'folder', title, body: plainPath(folder) });
  }
  return items;
}
