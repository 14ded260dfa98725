import { innerName } from './compressed/unpack.js';
import { detectFormat, detectJson } from './detect-format.js';
import { JsonDocument } from './json/document.js';
import { retypingWatcher } from './json/retyped.js';
import { parseValue } from './json/value.js';
import { type ReadOptions, resolveOptions } from './options.js';
import { pump } from './pump.js';
import type { InputRecord } from './records.js';
import { Report } from './report.js';
import { afterSample } from './sample.js';
import type { Input } from './source.js';
import type { Emit, Stage } from './stage.js';
import { checkLayout, findLayout, type Layout } from './table/layout.js';
import { readTable } from './table/objects.js';
import { decode } from './text/decode.js';
import { isBlank, splitLines } from './text/lines.js';

export type { ReadOptions };

const JSONL_FIX = 'Correct it, or use --format json for values that span lines, or --format lines for text.';

/** Bad options throw at once. A fault in the content is thrown after the records that come before it. */
export function readRecords(input: Input, options: ReadOptions): AsyncIterable<InputRecord[]> {
  const resolved = resolveOptions(input.name, options);
  const report = new Report(input.name);
  return pump(input, report, (emit) =>
    decode(report, 'records', resolved.encoding, () => {
      const chosen = report.compression ? resolveOptions(innerName(input.name), options) : resolved;
      return parserFor(chosen, options.format !== undefined, report, emit);
    }),
  );
}

function parserFor(options: ReadOptions, formatGiven: boolean, report: Report, emit: Emit): Stage<string> {
  const { format, headerLine } = options;

  function open(choice: 'json' | 'jsonl' | 'lines' | Layout): Stage<string> {
    if (choice === 'json') return new JsonDocument(report, emit);
    if (typeof choice === 'object') {
      checkLayout(choice, options, report);
      return readTable(report, choice.dialect, emit);
    }
    const watch = choice === 'jsonl' && format === undefined ? retypingWatcher(report) : undefined;
    return splitLines(report, (text, line) => {
      if (isBlank(text)) return;
      const value = choice === 'lines' ? text : parseValue(text, line, report, JSONL_FIX);
      watch?.(text, value, line);
      emit(value, line);
    });
  }

  let waitTold = false;
  function onWait(line: number): void {
    if (waitTold) return;
    waitTold = true;
    report.notice(
      line,
      'waiting for more input, to tell if this array is one record or all of them. To start at once, use --format jsonl or --format json.',
    );
  }

  if (format === 'csv' || format === 'tsv') {
    return afterSample(
      ({ text, final }) => {
        const layout = findLayout(text, format === 'csv' ? ',' : '\t', options);
        if (!final) return isSettled(layout) ? open(layout) : undefined;
        if (headerLine !== undefined && !isBlank(text) && isBlank(text.split('\n')[headerLine - 1] ?? '')) {
          throw report.bad(headerLine, 'there is no header on this line. Check --header-line.');
        }
        return open(layout);
      },
      (headerLine ?? 1) - 1,
    );
  }
  if (format !== undefined && (format !== 'json' || formatGiven)) return open(format);
  return afterSample((sample) => {
    const choice = format === 'json' ? detectJson(sample, onWait) : detectFormat(sample, report, onWait);
    if (choice === undefined) return undefined;
    if (format === undefined) report.guess = ' The format was guessed; --format sets it.';
    return open(choice);
  });
}

/** A header and a row have come, and they are not a title and a header. */
function isSettled({ rows }: Layout): boolean {
  if (rows.length !== 2) return rows.length > 2;
  const [header, row] = rows.map(({ cells }) => cells);
  return (
    header.length === row.length &&
    (row.length > 1 ? !isBlank(header[header.length - 1]) : !/[,;|\t]/.test(row[0]))
  );
}
