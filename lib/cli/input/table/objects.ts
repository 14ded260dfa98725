import { quote, type Report } from '../report.js';
import type { Emit, Stage } from '../stage.js';
import { isBlank } from '../text/lines.js';
import { type Dialect, splitRows } from './rows.js';

/** Reads the first row as the header, and each later one as an object. */
export function readTable(report: Report, dialect: Dialect, emit: Emit): Stage<string> {
  let toObject: ((cells: string[], line: number) => object) | undefined;
  return splitRows(report, dialect, (cells, line) => {
    if (cells.every(isBlank)) return;
    if (toObject) emit(toObject(cells, line), line);
    else toObject = objectMaker(report, cells, line);
  });
}

/** The number of cells up to the last that is filled. */
export function extentOf(cells: string[]): number {
  return cells.findLastIndex((cell) => !isBlank(cell)) + 1;
}

function objectMaker(
  report: Report,
  header: string[],
  headerLine: number,
): (cells: string[], line: number) => object {
  const names = header.map((name) => name.trim());
  const keys = names.map((name, index) => name || `column${index + 1}`);
  const seen = new Set<string>();
  for (const key of keys) {
    if (seen.has(key)) {
      throw report.bad(
        headerLine,
        `two columns are named ${quote(key)}. Rename one, or use --header-line if this is not the header.`,
      );
    }
    seen.add(key);
  }
  const required = extentOf(names);

  return (cells, line) => {
    if (cells.length < required || (cells.length > keys.length && extentOf(cells) > keys.length)) {
      if (cells.length === 1 && cells[0].trim() === '```') {
        throw report.bad(line, 'this line is the fence of a Markdown code block, and no row. Remove it.');
      }
      const fix = cells.length < required ? 'Add the missing ones' : 'Quote values that hold the delimiter';
      throw report.bad(
        line,
        `the row has ${cells.length} ${cells.length === 1 ? 'value' : 'values'}, but the header on line ${headerLine} has ${required}. ${fix}, or set --delimiter or --header-line.`,
      );
    }
    const object: Record<string, string> = {};
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      const value = cells[index] ?? '';
      // Spreadsheets pad rows with columns that have neither a name nor values.
      if (names[index] === '' && isBlank(value)) continue;
      if (key !== '__proto__') object[key] = value;
      else
        Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return object;
  };
}
