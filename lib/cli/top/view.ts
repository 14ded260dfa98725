// The lines of each part of the screen, with no colour yet.

import { formatCount, formatRate } from '../../batch/tally.js';
import type { Status } from '../../status/format.js';
import { formatBytes, formatDuration } from '../../status/units.js';
import type { Row } from './board.js';
import { type Column, clip, table, wrap } from './text.js';

export const NO_WORK = 'No work is running.';
const BAR_WIDTH = 12;
const PLAIN_WIDTH = 160;

const LIST: Column[] = [
  { title: 'NAME', rank: 0 },
  { title: 'PID', rank: 6, right: true },
  { title: 'STATE', rank: 2 },
  { title: '', rank: 8 },
  { title: 'DONE', rank: 1, right: true },
  { title: 'FAILED', rank: 3, right: true },
  { title: 'RATE', rank: 5, right: true },
  { title: 'LEFT', rank: 4, right: true },
  { title: 'AGE', rank: 7, right: true },
];

const WORKERS: Column[] = [
  { title: 'WORKER', rank: 2, right: true },
  { title: 'CPU', rank: 3, right: true },
  { title: 'MEMORY', rank: 4, right: true },
  { title: 'TIME', rank: 1, right: true },
  { title: 'TASK', rank: 0 },
];

function listCells({ name, work, job }: Row): string[] {
  if (job) {
    const age = formatDuration(Date.now() - job.createdAt);
    return [`job ${name}`, String(job.pid ?? ''), job.state, '', '', '', '', '', age];
  }
  const { pid, completed, failed, running, total, rate, timeLeft, startedAt, stopping } = work.status;
  const done = completed + failed;
  const filled = total ? Math.floor(Math.min(done / total, 1) * BAR_WIDTH) : undefined;
  const state = stopping ? 'stopping' : running > 0 ? `${formatCount(running)} running` : 'idle';
  return [
    name,
    String(pid),
    work.responding ? state : 'no answer',
    filled === undefined ? '' : '█'.repeat(filled).padEnd(BAR_WIDTH, '░'),
    total === undefined ? formatCount(done) : `${formatCount(done)}/${formatCount(total)}`,
    failed > 0 ? formatCount(failed) : '',
    formatRate(rate),
    timeLeft === undefined ? '' : formatDuration(timeLeft),
    formatDuration(Date.now() - startedAt),
  ];
}

/** The heading comes first. */
export function listLines(rows: Row[], width: number): string[] {
  return table(LIST, rows.map(listCells), width);
}

/** A command's item says all, and its action is only the name of the batch's front end. */
function describeTask({ name }: Status, action: string, item: string): string {
  return `${name} `.startsWith(`${action} `) && action.startsWith('clpr ')
    ? item
    : `${action} ${item}`.trim();
}

/** The heading comes first, and then the tasks that have run longest. */
export function workerLines(status: Status, width: number): string[] {
  const rows = status.workers.flatMap(({ pid, cpu, memory, tasks }) => {
    const worker = [String(pid), cpu === undefined ? '' : `${cpu}%`, memory ? formatBytes(memory) : ''];
    if (tasks.length === 0) return [{ duration: -1, cells: [...worker, '', 'idle'] }];
    return tasks.map(({ action, item, attempt, duration }) => {
      const task = `${attempt > 1 ? `(attempt ${attempt}) ` : ''}${describeTask(status, action, item)}`;
      return { duration, cells: [...worker, formatDuration(duration), task] };
    });
  });
  rows.sort((one, other) => Math.floor(other.duration / 1000) - Math.floor(one.duration / 1000));
  return rows.length === 0
    ? []
    : table(
        WORKERS,
        rows.map(({ cells }) => cells),
        width,
      );
}

/** Where it runs, and how its rate has gone. */
export function summaryLine({ work, job }: Row, width: number): string {
  if (job) return clip(`Job ${job.id}${job.error ? `: ${job.error.split('\n')[0]}` : ''}`, width);
  if (!work.responding)
    return clip('It is suspended, or its event loop is blocked. This is its last status.', width);
  const rates = work.status.rates.slice(-Math.max(Math.min(Math.floor(width / 3), 40), 1));
  const most = Math.max(...rates, 0);
  const chart = rates.map((rate) => '▁▂▃▄▅▆▇'[Math.round((rate / most) * 6)]).join('');
  return clip(`${most > 0 ? `Rate ${chart}  ` : ''}In ${fromHome(work.status.cwd)}`, width);
}

function fromHome(path: string): string {
  const home = process.env.HOME;
  return home && `${path}/`.startsWith(`${home}/`) ? `~${path.slice(home.length)}` : path;
}

/** Newest first. The first line of each is its heading. */
export function failureBlocks({ work, job }: Row, width: number): string[][] {
  if (job) return job.error === undefined ? [] : [[clip(job.id, width), ...wrap(job.error, width)]];
  return work.status.failures.toReversed().map(({ action, item, message, time }) => {
    const clock = new Date(time).toTimeString().slice(0, 8);
    return [clip(`${clock}  ${describeTask(work.status, action, item)}`, width), ...wrap(message, width)];
  });
}

/** For a file or a pipe. */
export function plainView(rows: Row[]): string {
  if (rows.length === 0) return NO_WORK;
  const details = rows.flatMap(({ name, work }) => {
    const lines = work ? workerLines(work.status, PLAIN_WIDTH) : [];
    return lines.length === 0 ? [] : ['', clip(name, PLAIN_WIDTH), ...lines];
  });
  return [...listLines(rows, PLAIN_WIDTH), ...details].join('\n');
}
