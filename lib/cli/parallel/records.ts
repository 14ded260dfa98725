// Where the records of --pipe and --pipepart begin and end.

import { escapeRegExp, perlRegExp, readEscapes, toBuffer } from './bytes.js';
import type { Settings } from './settings.js';

export class Records {
  /** No separator is set, so data may be cut anywhere. */
  readonly isRaw: boolean;
  private readonly separator: Buffer;
  private readonly endLength: number;
  /** Set with --regexp. It matches the end of a record that another follows. */
  private readonly pattern: RegExp | undefined;
  /** Set with --remove-rec-sep. */
  private readonly removed: RegExp | undefined;
  private readonly header: RegExp | undefined;
  private readonly headerIsLines: boolean;

  constructor(settings: Settings) {
    const isPattern = settings.has('regexp');
    const given = [
      settings.value('recstart') ?? '',
      settings.value('recend') ?? (settings.has('recstart') ? '' : '\n'),
    ];
    const [start, end] = isPattern ? given : given.map(readEscapes);
    const [starts, ends] = [start, end].map((text) => `(?:${isPattern ? text : escapeRegExp(text)})`);
    this.separator = toBuffer(end + start);
    this.endLength = end.length;
    this.isRaw = this.separator.length === 0;
    if (isPattern) this.pattern = perlRegExp('--recstart or --recend', `${ends}(?=${starts})`, 'g');
    if (settings.has('remove-rec-sep'))
      this.removed = perlRegExp('--recstart or --recend', `${ends}${starts}|^${starts}|${ends}$`, 'g');
    const header = settings.value('header')?.replace(/^:$/, '1');
    this.headerIsLines = /^\d+$/.test(header ?? '');
    if (header)
      this.header = perlRegExp('--header', this.headerIsLines ? `^(?:.*\n){${header}}` : `^(?:${header})`);
  }

  /** Each place after `from` where one record ends and the next begins. */
  *cuts(data: Buffer, from: number): Iterable<number> {
    if (this.pattern) {
      for (const { index, 0: end } of data.toString('latin1', from).matchAll(this.pattern))
        if (index + end.length > 0) yield from + index + end.length;
      return;
    }
    const step = Math.max(this.endLength, 1);
    const sought = this.separator.length === 1 ? this.separator[0] : this.separator;
    for (let at = from + step - this.endLength; at <= data.length; at += step) {
      at = data.indexOf(sought, at);
      if (at < 0) return;
      yield at + this.endLength;
    }
  }

  /** The last cut that leaves a multiple of `count` records before it, or 0. */
  lastCut(data: Buffer, count: number): number {
    if (count === 1 && !this.pattern) {
      const at = data.lastIndexOf(this.separator);
      return at < 0 ? 0 : at + this.endLength;
    }
    let last = 0;
    let seen = 0;
    for (const cut of this.cuts(data, 0)) if (++seen % count === 0) last = cut;
    return last;
  }

  /** The length of the header at the start of the data. Unless the data is `enough`, more may be needed to tell. */
  headerLength(data: Buffer, enough: boolean): number | undefined {
    if (!this.header) return 0;
    if (!enough && !this.headerIsLines) return undefined;
    return this.header.exec(data.toString('latin1'))?.[0].length ?? (enough ? 0 : undefined);
  }

  get startsOnly(): boolean {
    return this.endLength === 0;
  }

  get removesSeparators(): boolean {
    return this.removed !== undefined;
  }

  clean(data: Buffer): Buffer {
    return this.removed ? toBuffer(data.toString('latin1').replace(this.removed, '')) : data;
  }
}
