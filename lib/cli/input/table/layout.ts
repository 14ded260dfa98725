import { codeOf } from '../../../errors/clpr-error.js';
import { quote, Report } from '../report.js';
import { countLineEnds, isBlank } from '../text/lines.js';
import { countTitleRows, hasSecondHeader, isFigure, isSpaced, mayBeHeader, type Row } from './header.js';
import { extentOf } from './objects.js';
import { type Dialect, splitRows } from './rows.js';

export const DELIMITERS: readonly string[] = ['\t', ',', ';', '|'];

export interface TableOptions {
  delimiter?: string;
  headerLine?: number;
}

/** How a sample reads with one delimiter. */
export interface Layout {
  dialect: Dialect;
  title: Row[];
  /** The header first. */
  rows: Row[];
  /** Another delimiter that fits just as well. */
  rival?: string;
}

/** Excel's way to name the delimiter, on a line above all others. */
export function separatorLine(sample: string): { delimiter: string; line: number } | undefined {
  const match = /^(\s*)"?sep=([^"\n])"?[,;\t ]*(\n|$)/i.exec(sample);
  return match ? { delimiter: match[2], line: countLineEnds(match[1]) + 1 } : undefined;
}

/** `usual` is the delimiter of a table in which none splits the header. */
export function findLayout(sample: string, usual: string, options: TableOptions): Layout {
  const declared = separatorLine(sample);
  const known = options.delimiter ?? declared?.delimiter;
  const firstLine = options.headerLine ?? (declared?.line ?? 0) + 1;
  const layoutFor = (delimiter: string): Layout => {
    const rows = sampleRows(sample, { delimiter, spaced: false, firstLine });
    const title = rows.splice(0, options.headerLine === undefined ? countTitleRows(rows) : 0);
    const spaced = delimiter !== '\t' && rows.length > 0 && isSpaced(rows[0]);
    const dialect = { delimiter, spaced, firstLine: rows[0]?.line ?? firstLine };
    return { dialect, title, rows: spaced ? sampleRows(sample, dialect) : rows };
  };
  if (known !== undefined) return layoutFor(known);

  const [best, second] = DELIMITERS.filter((delimiter) => sample.includes(delimiter))
    .map(layoutFor)
    .filter(({ rows }) => rows[0]?.cells.length > 1)
    .sort(compare);
  if (!best) return layoutFor(usual);
  const tied = second && compare(best, second) === 0 && best.dialect.delimiter !== '\t';
  return tied ? { ...best, rival: second.dialect.delimiter } : best;
}

/** Refuses a layout that could be read another way, and tells of any line that will be left out. */
export function checkLayout(
  { dialect, title, rows, rival }: Layout,
  options: TableOptions,
  report: Report,
): void {
  if (rows.length === 0) return;
  const { cells, line } = rows[0];
  if (rival) {
    throw report.bad(
      line,
      `both ${quote(dialect.delimiter)} and ${quote(rival)} could be the delimiter. Choose with --delimiter.`,
    );
  }
  if (options.headerLine !== undefined) return;
  if (!mayBeHeader(rows[0])) {
    const shown = quote(cells.join(dialect.delimiter));
    throw report.bad(
      line,
      `${shown} looks like data, not column names. Add a header, or confirm this one with --header-line ${line}.`,
    );
  }
  const doubtful = hasSecondHeader(rows);
  if (doubtful && rows[1].line > line + 1 && rows[2].line === rows[1].line + 1) {
    throw report.bad(
      line,
      `the header could be this line or line ${rows[1].line}. Choose with --header-line.`,
    );
  }
  if (doubtful || title.length > 0 || cells.some(isFigure)) {
    const skipped = title.length > 0 ? ', and the text above it as a title' : '';
    report.notice(line, `this line is taken as the header${skipped}. If that is wrong, use --header-line.`);
  }
}

function sampleRows(sample: string, dialect: Dialect): Row[] {
  const rows: Row[] = [];
  const reader = splitRows(new Report(''), dialect, (cells, line) => {
    if (!cells.every(isBlank)) rows.push({ cells, line });
  });
  try {
    reader.push(sample);
    reader.end();
  } catch (error) {
    // A wrong delimiter, or the sample's end, breaks the quoting. The real read reports real faults.
    if (codeOf(error) !== 'CLPR_BAD_DATA') throw error;
  }
  return rows;
}

function compare(a: Layout, b: Layout): number {
  const theirs = meritsOf(b);
  return (
    meritsOf(a)
      .map((merit, index) => theirs[index] - merit)
      .find((difference) => difference !== 0) ?? 0
  );
}

/** The weightiest comes first. */
function meritsOf({ rows, title }: Layout): number[] {
  const width = rows[0].cells.length;
  return [
    rows.filter(({ cells }) => cells.length > 1 && extentOf(cells) <= width).length,
    rows.filter(({ cells }) => cells.length === width).length,
    -title.length,
    width,
  ];
}
