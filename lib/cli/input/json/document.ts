import { PartialRecord } from '../partial-record.js';
import { quote, type Report } from '../report.js';
import type { Emit, Stage } from '../stage.js';
import { parseValue } from './value.js';

const FIX = 'Correct it, or set --format if the input is not JSON.';
const [TAB, LF, SPACE, QUOTE, COMMA, BACKSLASH] = [9, 10, 32, 34, 44, 92];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

/** What may come between values. A `sequence` is values with no array round them. */
type Place = 'start' | 'sequence' | 'first-element' | 'after-element' | 'after-comma' | 'closed';

/** Finds where each element of an array, or each value of a sequence, ends. `JSON.parse` does the rest. */
export class JsonDocument implements Stage<string> {
  readonly #report: Report;
  readonly #emit: Emit;
  readonly #partial: PartialRecord;
  #place: Place = 'start';
  #line = 1;
  /** Where the last value, comma or bracket began. */
  #startLine = 1;
  #inValue = false;
  #inString = false;
  #escaped = false;
  #depth = 0;

  constructor(report: Report, emit: Emit) {
    this.#report = report;
    this.#emit = emit;
    this.#partial = new PartialRecord(report, 'Look for a bracket or quote left open, or split the record.');
  }

  push(text: string): void {
    for (let at = 0; at < text.length; ) {
      if (!this.#inValue && !this.#startsValue(text, at)) {
        at++;
        continue;
      }
      const end = this.#endOfValue(text, at);
      if (end < 0) {
        this.#partial.add(text.slice(at), this.#startLine);
        return;
      }
      this.#finishValue(text.slice(at, end));
      at = end;
    }
  }

  end(): void {
    // A number at the end of an unclosed array may have lost digits.
    const unfinished = this.#place === 'sequence' || this.#depth > 0 || this.#inString;
    if (this.#inValue && unfinished) this.#finishValue('');
    if (this.#place === 'start' || this.#place === 'sequence' || this.#place === 'closed') return;
    throw this.#report.bad(
      this.#startLine,
      'the input ends before the "]" of the array. Check that it is whole.',
    );
  }

  #startsValue(text: string, at: number): boolean {
    const code = text.charCodeAt(at);
    if (code === LF) this.#line++;
    if (code === LF || code === SPACE || code === TAB) return false;
    this.#startLine = this.#line;
    const place = this.#place;
    if (place === 'start' && code === OPEN_ARRAY) this.#place = 'first-element';
    else if (place === 'after-element' && code === COMMA) this.#place = 'after-comma';
    else if ((place === 'after-element' || place === 'first-element') && code === CLOSE_ARRAY) {
      this.#place = 'closed';
    } else if (place === 'closed') {
      throw this.#report.bad(
        this.#line,
        'text follows the end of the array. For an array on each line, use --format jsonl.',
      );
    } else if (place === 'after-element' || endsWord(code)) {
      const expected = place === 'after-element' ? '"," or "]"' : 'a JSON value';
      throw this.#report.bad(this.#line, `expected ${expected}, but got ${quote(text[at])}. ${FIX}`);
    } else {
      this.#place = place === 'start' || place === 'sequence' ? 'sequence' : 'after-element';
      this.#inValue = true;
    }
    return this.#inValue;
  }

  /** Gives -1 when the value goes on in the next piece. */
  #endOfValue(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (this.#inString) {
        // No string spans lines: ending the value here reports a lost quote where it is.
        if (code === LF) return at;
        if (this.#escaped) this.#escaped = false;
        else if (code === BACKSLASH) this.#escaped = true;
        else if (code === QUOTE) {
          this.#inString = false;
          if (this.#depth === 0) return at + 1;
        }
      } else if (code === QUOTE) this.#inString = true;
      else if (code === OPEN_ARRAY || code === OPEN_OBJECT) this.#depth++;
      else if (this.#depth === 0) {
        if (endsWord(code)) return at;
      } else if (code === LF) this.#line++;
      else if ((code === CLOSE_ARRAY || code === CLOSE_OBJECT) && --this.#depth === 0) return at + 1;
    }
    return -1;
  }

  #finishValue(last: string): void {
    const line = this.#startLine;
    this.#inValue = false;
    this.#emit(parseValue(this.#partial.finish(last, line), line, this.#report, FIX), line);
  }
}

function endsWord(code: number): boolean {
  return (
    code === SPACE ||
    code === LF ||
    code === TAB ||
    code === COMMA ||
    code === CLOSE_ARRAY ||
    code === CLOSE_OBJECT
  );
}
