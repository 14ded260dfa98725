import type { Report } from './report.js';

const MAX_RECORD_BYTES = 64 * 1024 * 1024;

/** The text so far of a record that spans pieces. It is refused as soon as it passes the limit. */
export class PartialRecord {
  #text = '';
  #bytes = 0;
  readonly #report: Report;
  readonly #fix: string;
  readonly #encoding: BufferEncoding;

  constructor(report: Report, fix: string, encoding: BufferEncoding = 'utf8') {
    this.#report = report;
    this.#fix = fix;
    this.#encoding = encoding;
  }

  add(text: string, line: number): void {
    this.#bytes += Buffer.byteLength(text, this.#encoding);
    if (this.#bytes > MAX_RECORD_BYTES) throw this.#report.tooLarge(line, this.#fix);
    this.#text += text;
  }

  finish(last: string, line: number): string {
    if (this.#bytes === 0) return last;
    this.add(last, line);
    const whole = this.#text;
    this.#text = '';
    this.#bytes = 0;
    return whole;
  }
}
