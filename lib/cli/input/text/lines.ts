import { PartialRecord } from '../partial-record.js';
import type { Report } from '../report.js';
import type { Emit, Stage } from '../stage.js';

/** Gives every line, empty ones too. `encoding` is how the size of a line is measured. */
export function splitLines(
  report: Report,
  emit: Emit<string>,
  separator = '\n',
  encoding: BufferEncoding = 'utf8',
): Stage<string> {
  const partial = new PartialRecord(report, 'Check that each record ends its line, or split it.', encoding);
  let line = 1;
  return {
    push(text: string): void {
      let start = 0;
      for (let end = text.indexOf(separator); end >= 0; end = text.indexOf(separator, start)) {
        emit(partial.finish(text.slice(start, end), line), line++);
        start = end + 1;
      }
      partial.add(text.slice(start), line);
    },
    end(): void {
      const last = partial.finish('', line);
      if (last !== '') emit(last, line);
    },
  };
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

export function isBlank(text: string): boolean {
  return text.trim() === '';
}
