// Lays the parts of the view out in a window of any size.

import { isLive, type Row } from './board.js';
import { clip, pad, wrap } from './text.js';
import { failureBlocks, listLines, NO_WORK, summaryLine, workerLines } from './view.js';

export interface Scene {
  rows: Row[];
  selected: number;
  /** The row whose failures are open, and the first line of those that is shown. */
  opened: { row: Row; scroll: number } | undefined;
  /** The row that the user is asked about. */
  toStop: Row | undefined;
}

const HINT =
  'A batch of the command line, a map with "progress: true" or a pool with "monitor: true" appears here a second after it starts.';
const MOST_MESSAGES = 3;

const style = (on: number, text: string): string => `\x1b[${on}m${text}\x1b[0m`;
const bold = (text: string): string => style(1, text);
const inverse = (text: string): string => style(7, text);
const red = (text: string): string => (process.env.NO_COLOR ? text : style(31, text));

function listPage({ rows, selected }: Scene, width: number, height: number): string[] {
  if (rows.length === 0) return [bold(clip(NO_WORK, width)), '', ...wrap(HINT, width)];
  const row = rows[selected];
  const [heading, ...workers] = row.work ? workerLines(row.work.status, width) : [];
  const details = ['', summaryLine(row, width), ...(heading ? ['', bold(heading), ...workers] : [])];
  const room = Math.min(rows.length, Math.max(height - 1 - details.length, Math.floor(height / 2), 1));
  const first = Math.max(selected - room + 1, 0);
  const [titles, ...lines] = listLines(rows.slice(first, first + room), width);
  const list = lines.map((line, at) => (first + at === selected ? inverse(pad(line, width)) : line));
  const page = [...(height > 1 ? [bold(titles)] : []), ...list, ...details];
  if (page.length > height && page.length - height < workers.length)
    page[height - 1] = clip(`and ${page.length - height + 1} more`, width);
  return page;
}

function failuresPage(opened: NonNullable<Scene['opened']>, width: number, height: number): string[] {
  const { name, work } = opened.row;
  const blocks = failureBlocks(opened.row, width);
  const part =
    work && work.status.failed > blocks.length ? `The last ${blocks.length} of ${work.status.failed} f` : 'F';
  const lines = blocks.flatMap(([heading, ...message]) => ['', red(heading), ...message]);
  opened.scroll = Math.max(Math.min(opened.scroll, lines.length - height + 1), 0);
  const body = lines.length > 0 ? lines.slice(opened.scroll) : ['', clip('Nothing has failed.', width)];
  return [bold(clip(`${part}ailures of ${name}`, width)), ...body];
}

function footer({ rows, selected, opened, toStop }: Scene, width: number): string {
  if (toStop) return inverse(pad(`Stop ${clip(toStop.name, Math.max(width - 13, 1))}? (y/n)`, width));
  const row: Row | undefined = rows[selected];
  const onRow = row ? [...(isLive(row) ? ['s stop'] : []), 'f failures', '↑↓ select'] : [];
  const place = rows.length > 1 ? [`${selected + 1} of ${rows.length}`] : [];
  return style(
    2,
    clip(['q quit', ...(opened ? ['Esc back', '↑↓ scroll'] : [...onRow, ...place])].join('  '), width),
  );
}

/** Returns exactly `height` lines. It also keeps the scroll of the failures in range. */
export function drawFrame(scene: Scene, messages: string[], width: number, height: number): string[] {
  const shown = messages.slice(0, Math.min(MOST_MESSAGES, Math.floor(height / 6)));
  const notes = shown.flatMap((message) => wrap(message, width).slice(0, 2).map(red));
  const room = Math.max(height - 1 - notes.length, 0);
  const page = scene.opened ? failuresPage(scene.opened, width, room) : listPage(scene, width, room);
  return [...Array.from({ length: room }, (_, at) => page[at] ?? ''), ...notes, footer(scene, width)];
}
