import { isJson } from './json/value.js';
import { quote, type Report } from './report.js';
import type { Sample } from './sample.js';
import { headsFigures, isFigure, mayBeHeader, type Row } from './table/header.js';
import { DELIMITERS, findLayout, type Layout, separatorLine } from './table/layout.js';
import { isBlank } from './text/lines.js';

/** "[draft] notes.txt" or "[12:00] started" */
const BRACKETED_LABEL = /^\s*\[[^[\]{"]*\]\s*[^\s,[\]]/;
const PATH_OR_URL = /^(\.{0,2}\/|~\/|\w+:\/\/)[^\t]*$/;

/** Tells one JSON document from JSON Lines. Gives nothing while the sample is too short to tell. */
export function detectJson(
  { text, cut, final }: Sample,
  onWait: (line: number) => void,
): 'json' | 'jsonl' | undefined {
  const all = text.split('\n');
  const lines = all.filter((line) => !isBlank(line));
  if (!final && cut && /^\s*\[?\s*$/.test(text)) return undefined;
  if (!/^\s*\[/.test(text) || !isJson(lines[0])) return 'json';
  if (lines.length > 1) return 'jsonl';
  if (final) return 'json';
  onWait(all.indexOf(lines[0]) + 1);
  return undefined;
}

/** Tells the format of input that has no known extension. Gives nothing while the sample is too short. */
export function detectFormat(
  sample: Sample,
  report: Report,
  onWait: (line: number) => void,
): 'json' | 'jsonl' | 'lines' | Layout | undefined {
  const all = sample.text.split('\n');
  const lines = all.filter((line) => !isBlank(line));
  const lineOf = (text: string): number => all.indexOf(text) + 1;
  if (lines.length === 0) return sample.final ? 'lines' : undefined;
  const [first] = lines;

  if (/^\s*[[{]/.test(first) && !BRACKETED_LABEL.test(first)) {
    return /^\s*\{/.test(first) && isJson(first) ? 'jsonl' : detectJson(sample, onWait);
  }
  if (sample.cut && !sample.final) return undefined;
  if (lines.every(isJson) || (sample.cut && first.startsWith('"'))) return 'jsonl';
  if (separatorLine(sample.text)) {
    return sample.final || lines.length > 2 ? findLayout(sample.text, ',', {}) : undefined;
  }
  if (lines.every((line) => PATH_OR_URL.test(line))) return 'lines';

  const layout = findLayout(sample.text, ',', {});
  const { rows, title } = layout;
  const wide = rows.filter(({ cells }) => cells.length > 1).length;
  const tabular = rows.length > 1 && wide * 2 > rows.length && mayBeHeader(rows[0]);
  if (tabular && headsFigures(rows) && !rows[0].cells.some(isFigure) && isEven(rows)) return layout;
  if (tabular && title.length === 0 && hasPlainNames(layout) && isEven(rows)) {
    report.notice(
      rows[0].line,
      'the input is read as a table with this line as its header. To choose, use --format.',
    );
    return layout;
  }
  if (lines.length === 1) {
    if (wide === 0 || !hasPlainNames(layout)) return 'lines';
    if (!sample.final) return undefined;
  }

  const structured = lines.find(
    (line) => /^\s*(\{\s*("|$)|\[\s*([{"]|$))/.test(line) || (line[0] === '[' && isJson(line)),
  );
  if (structured !== undefined) {
    const odd = lines.find((line) => !isJson(line)) ?? first;
    throw report.bad(
      lineOf(odd),
      `${quote(odd)} is not JSON, but other lines look like JSON. Correct or remove it, or use --format lines.`,
    );
  }
  const split = (delimiter: string): boolean =>
    lines.filter((line) => line.includes(delimiter)).length * 2 > lines.length;
  if (!tabular && !DELIMITERS.some(split)) return 'lines';
  throw report.bad(
    lineOf(first),
    'the input could be a table or plain lines. Choose with --format csv, --format tsv or --format lines.',
  );
}

function isEven([header, ...body]: Row[]): boolean {
  return body.filter(({ cells }) => cells.length === header.cells.length).length * 2 >= body.length;
}

/** Short labels, unlike prose, file names and addresses. */
function hasPlainNames({ dialect, rows }: Layout): boolean {
  const isLabel = (cell: string): boolean =>
    /^([\p{L}_#][\p{L}\p{M}\p{N}_()%#-]*( [\p{L}\p{M}\p{N}_()%#-]+){0,2})?$/u.test(cell);
  return !dialect.spaced && rows[0].cells.every((cell) => cell.length <= 64 && isLabel(cell));
}
