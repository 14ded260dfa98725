import { isBlank } from '../text/lines.js';
import { extentOf } from './objects.js';

export interface Row {
  cells: string[];
  line: number;
}

const MAX_TITLE_ROWS = 20;

/** Numbers, amounts, dates and times: what data holds and headers seldom do. */
export function isFigure(cell: string): boolean {
  return /^[-+]?[$€£]?\d[\d.,:/ TZ+-]*[%€]?$/.test(cell.trim());
}

export function mayBeHeader({ cells }: Row): boolean {
  const names = cells.filter((cell) => !isBlank(cell));
  return !isFigure(cells[0]) && names.filter(isFigure).length < names.length;
}

/** The best evidence of a header: a word on top of a column of figures. */
export function headsFigures([header, ...body]: Row[]): boolean {
  return header.cells.some((name, column) => {
    const values = body.map(({ cells }) => cells[column] ?? '').filter((cell) => !isBlank(cell));
    return !isBlank(name) && !isFigure(name) && values.filter(isFigure).length * 2 > values.length;
  });
}

export function isSpaced({ cells }: Row): boolean {
  return cells.length > 1 && cells.slice(1).every((cell) => cell.startsWith(' '));
}

/** How many rows at the top are a title: narrower than the table, with a header and data below them. */
export function countTitleRows(rows: Row[]): number {
  const extents = rows.map(({ cells }) => extentOf(cells));
  const usual = mostCommon(extents.filter((extent) => extent > 1));
  const count = extents.findIndex((extent) => extent >= usual);
  if (count < 1 || count > MAX_TITLE_ROWS) return 0;
  const table = rows.slice(count);
  const wide = table.filter(({ cells }) => cells.length > 1).length;
  if (!mayBeHeader(table[0]) || wide * 2 <= table.length) return 0;
  if (table[0].line > rows[count - 1].line + 1 && table[1]?.line !== table[0].line + 2) return count;
  if (headsFigures(table)) return count;
  // Weaker evidence: a header that is too short, or one column of phrases with commas, must not pass.
  return table.length > 1 && !isSpaced(table[0]) && extents.slice(0, count).every((extent) => extent === 1)
    ? count
    : 0;
}

/** A title with a comma can be as wide as its table. Then only a second row of names gives it away. */
export function hasSecondHeader(rows: Row[]): boolean {
  if (rows.length < 3 || rows[1].cells.some(isFigure)) return false;
  return headsFigures(rows.slice(1));
}

function mostCommon(numbers: number[]): number {
  const count = (number: number): number => numbers.filter((other) => other === number).length;
  return [...new Set(numbers)].sort((a, b) => count(b) - count(a) || b - a)[0] ?? 1;
}
