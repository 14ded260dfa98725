// Reads one input source as rows: each line, cut into its columns.

import { ClprError } from '../../errors/clpr-error.js';
import { openInput } from '../input/source.js';
import { perlRegExp, readEscapes, toBuffer, toText } from './bytes.js';
import type { Settings, Source } from './settings.js';

/** The values that one line gives, or that one combination of lines from several sources gives. */
export type Row = readonly string[];

/** Items come in runs, as they arrive, since an await for each would cost more than the item. */
export type Runs<Item> = AsyncIterable<readonly Item[]>;

/** Changes a run of lines. It is called once more, with `last`, after the end. */
type Step = (lines: string[], last: boolean) => string[];

async function* splitLines(
  chunks: AsyncIterable<Buffer> | Buffer[],
  delimiter: string,
): AsyncIterable<string[]> {
  let rest = '';
  for await (const chunk of chunks) {
    // Only the end of the rest can be the start of a delimiter.
    const kept = Math.max(rest.length - delimiter.length + 1, 0);
    const lines = ((delimiter.length > 1 ? rest.slice(kept) : '') + chunk.toString('latin1')).split(
      delimiter,
    );
    lines[0] = (delimiter.length > 1 ? rest.slice(0, kept) : rest) + lines[0];
    rest = lines.pop() ?? '';
    yield lines;
  }
  if (rest !== '') yield [rest];
}

/** Joins each line that `goesOn` to the next. */
function joinLines(goesOn: (text: string) => boolean, glue: string): Step {
  let held: string | undefined;
  return (lines, last) => {
    const whole: string[] = [];
    for (const line of lines) {
      const text = held === undefined ? line : held + glue + line;
      held = goesOn(text) ? text : undefined;
      if (held === undefined) whole.push(text);
    }
    return last && held !== undefined ? [...whole, held] : whole;
  };
}

function csvColumns(separator: string): (line: string) => Row {
  const { parse }: typeof import('csv-parse/sync') = require('csv-parse/sync');
  const options = { delimiter: toBuffer(readEscapes(separator)), encoding: 'latin1' } as const;
  return (line) => {
    try {
      return parse(toBuffer(line.replace(/\r$/, '')), options)[0] ?? [''];
    } catch (cause) {
      throw new ClprError('CLPR_BAD_DATA', `This input is not valid CSV: ${toText(line.slice(0, 200))}`, {
        cause,
      });
    }
  };
}

function columnReader(settings: Settings): (line: string) => Row {
  const colsep =
    settings.value('colsep') ?? (settings.has('header') && !settings.has('csv') ? '\t' : undefined);
  let split = (line: string): Row => [line];
  if (settings.has('csv')) split = csvColumns(colsep ?? ',');
  else if (colsep !== undefined) {
    const pattern = perlRegExp('--colsep', colsep);
    split = (line) => (line === '' ? [''] : line.split(pattern).map((value) => value ?? ''));
  }
  const trim = settings.value('trim') ?? (settings.has('colsep') ? 'lr' : 'n');
  if (trim === 'n') return split;
  const blanks = { l: /^[ \t-\r]+/, r: /[ \t-\r]+$/ }[trim] ?? /^[ \t-\r]+|[ \t-\r]+$/g;
  return (line) => split(line).map((value) => value.replace(blanks, ''));
}

/** Opens the source at once, so that a missing file is found before any job starts. */
export function readSource({ words, file = '-' }: Source, settings: Settings, skipFirst: boolean): Runs<Row> {
  const given = settings.last('null', 'delimiter') === 'null' ? '\0' : settings.value('delimiter');
  const delimiter = readEscapes(given ?? '\n');
  // As in GNU parallel, a word after ::: that holds the delimiter is several values.
  const chunks = words
    ? [toBuffer(words.map((word) => word + delimiter).join(''))]
    : openInput(toText(file)).chunks;
  const endMark = settings.value('E', 'eof') || undefined;
  const columns = columnReader(settings);
  const steps: Step[] = [];
  if (settings.has('csv')) steps.push(joinLines((text) => text.split('"').length % 2 === 0, delimiter));
  if (settings.has('no-run-if-empty')) steps.push((lines) => lines.filter((line) => /[^ \t-\r]/.test(line)));
  if (settings.has('L', 'max-lines')) steps.push(joinLines((text) => /[ \t]$/.test(text), ''));
  const toRows = (lines: string[], last: boolean): Row[] =>
    steps.reduce((current, step) => step(current, last), lines).map(columns);

  return (async function* (): Runs<Row> {
    let toSkip = skipFirst ? 1 : 0;
    for await (const lines of splitLines(chunks, delimiter)) {
      toSkip -= lines.splice(0, toSkip).length;
      const end = endMark === undefined ? -1 : lines.indexOf(endMark);
      yield toRows(end < 0 ? lines : lines.slice(0, end), false);
      if (end >= 0) break;
    }
    yield toRows([], true);
  })();
}
