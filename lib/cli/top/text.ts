// Fits text to the terminal's columns. All text passes through here, and so none reaches the terminal as a control.

import stringWidth from 'string-width';
import { escapeControls } from '../escape.js';

const PLAIN = /^[ -~█░▁-▇]*$/;
const GAP = 2;
const segmenter = new Intl.Segmenter();

function widthOf(text: string): number {
  return PLAIN.test(text) ? text.length : stringWidth(text);
}

/** The longest start of the text that takes no more than `width` columns. */
function startOf(text: string, width: number): string {
  if (PLAIN.test(text)) return text.slice(0, width);
  let used = 0;
  for (const { segment, index } of segmenter.segment(text)) {
    used += widthOf(segment);
    if (used > width) return text.slice(0, index);
  }
  return text;
}

export function clip(raw: string, width: number): string {
  const text = escapeControls(raw);
  if (startOf(text, width) === text) return text;
  return width < 1 ? '' : `${startOf(text, width - 1)}…`;
}

export function pad(raw: string, width: number, right = false): string {
  const text = clip(raw, width);
  const blanks = ' '.repeat(Math.max(width - widthOf(text), 0));
  return right ? blanks + text : text + blanks;
}

export function wrap(raw: string, width: number): string[] {
  return raw.split('\n').flatMap((line) => {
    const lines: string[] = [];
    for (let rest = escapeControls(line); rest !== ''; ) {
      // A window too narrow for one character still moves on.
      const most = startOf(rest, width) || [...rest][0];
      const space = most === rest ? -1 : most.lastIndexOf(' ');
      const taken = space > most.length / 2 ? most.slice(0, space + 1) : most;
      lines.push(taken);
      rest = rest.slice(taken.length);
    }
    return lines;
  });
}

export interface Column {
  title: string;
  /** In a narrow window, those with the highest numbers go first. The one with 0 stays, and is cut to fit. */
  rank: number;
  right?: boolean;
}

/** Returns the heading, and then a line for each row. Columns with nothing in them are left out. */
export function table(columns: Column[], rows: string[][], width: number): string[] {
  const lines = [columns.map(({ title }) => title), ...rows];
  const shown = columns
    .map((column, at) => {
      const size = lines.reduce((most, cells) => Math.max(most, widthOf(clip(cells[at], width))), 0);
      return { ...column, at, size };
    })
    .filter(({ rank, at }) => rank === 0 || rows.some((cells) => cells[at] !== ''));
  const main = shown.find(({ rank }) => rank === 0) as (typeof shown)[number];
  const room = (): number =>
    shown.reduce((left, column) => left - (column === main ? 0 : column.size + GAP), width);
  while (shown.length > 1 && room() < Math.min(main.size, 24, width * 0.4)) {
    const last = Math.max(...shown.map(({ rank }) => rank));
    shown.splice(
      shown.findIndex(({ rank }) => rank === last),
      1,
    );
  }
  main.size = Math.min(main.size, room());
  return lines.map((cells) =>
    shown
      .map(({ at, size, right }) => pad(cells[at], size, right))
      .join(' '.repeat(GAP))
      .trimEnd(),
  );
}
