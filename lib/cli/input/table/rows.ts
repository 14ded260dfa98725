import { PartialRecord } from '../partial-record.js';
import type { Report } from '../report.js';
import type { Emit, Stage } from '../stage.js';
import { splitLines } from '../text/lines.js';

export interface Dialect {
  delimiter: string;
  /** One space after each delimiter is layout, as in "name, age". */
  spaced: boolean;
  /** Lines above this one are not parsed at all. */
  firstLine: number;
}

const QUOTE_FIX = 'Close the quote, and write a quote inside a quoted value twice.';

/**
 * Gives the cells of each row. The rows are found here and csv-parse unquotes them: its own stream holds
 * a row back until more input comes, and tells where a row ends rather than where it starts.
 */
export function splitRows(report: Report, dialect: Dialect, emit: Emit<string[]>): Stage<string> {
  const { delimiter, spaced, firstLine } = dialect;
  const partial = new PartialRecord(report, 'Look for a quote that is never closed.');
  let rows: { text: string; line: number }[] = [];
  /** The first line of a row whose quote is still open, or 0. */
  let openLine = 0;

  function startsCell(text: string, at: number): boolean {
    return (
      at === 0 || text[at - 1] === delimiter || (spaced && text[at - 1] === ' ' && text[at - 2] === delimiter)
    );
  }

  function endsInQuotes(text: string, line: number): boolean {
    let openedOn = openLine;
    for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) {
      if (openedOn === 0) {
        if (startsCell(text, at)) openedOn = line;
      } else if (text[at + 1] === '"') {
        at++;
      } else {
        const closesCell = at + 1 === text.length || text[at + 1] === delimiter;
        // Many programs write TSV with no quoting, so there a value may begin with a quotation.
        if (!closesCell && !(delimiter === '\t' && openedOn === line)) {
          const where = openedOn === line ? '' : ` on line ${line}`;
          throw report.bad(openedOn, `a quoted value has text after its closing quote${where}. ${QUOTE_FIX}`);
        }
        openedOn = 0;
      }
    }
    return openedOn !== 0;
  }

  const lines = splitLines(report, (text, line) => {
    if (line < firstLine) return;
    const start = openLine || line;
    openLine = endsInQuotes(text, line) ? start : 0;
    if (openLine) partial.add(`${text}\n`, start);
    else rows.push({ text: partial.finish(text, start), line: start });
  });

  function flush(): void {
    const found = rows;
    rows = [];
    const quoted = unquote(
      found.filter(({ text }) => text.includes('"')).map(({ text }) => text),
      dialect,
    );
    let next = 0;
    for (const { text, line } of found) {
      if (text.includes('"')) emit(quoted[next++], line);
      else emit((spaced ? text.replaceAll(`${delimiter} `, () => delimiter) : text).split(delimiter), line);
    }
  }

  return {
    push(text: string): void {
      try {
        lines.push(text);
      } finally {
        flush();
      }
    },
    end(): void {
      lines.end();
      flush();
      if (openLine) throw report.bad(openLine, `a quote is never closed. ${QUOTE_FIX}`);
    },
  };
}

function unquote(rows: string[], { delimiter, spaced }: Dialect): string[][] {
  if (rows.length === 0) return [];
  const { parse }: typeof import('csv-parse/sync') = require('csv-parse/sync');
  return parse(rows.join('\n'), {
    delimiter: spaced ? [`${delimiter} `, delimiter] : delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
  });
}
