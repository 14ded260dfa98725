import type { Report } from '../report.js';
import type { FirstStage, Stage } from '../stage.js';
import { decoderFor, type TextSink } from './decoders.js';
import { HEAD_BYTES, markOf, mayBecomeMark, startsAsUtf8, unmarkedUtf16 } from './detect-encoding.js';
import { lineEndCleaner } from './line-ends.js';
import { countLineEnds } from './lines.js';
import { utf8 } from './utf8.js';

/** Records are cleaned text. Names are not cleaned, and between NULs not even a mark is looked for. */
export type Content = 'records' | 'names' | 'nul-names';

const NUL_FAULTS: Record<Content, string | undefined> = {
  records:
    'there is a NUL byte, which text does not have. Check the file, or name its encoding with --encoding.',
  names:
    'there is a NUL byte, which no name can have. If NULs separate the names, use -0; for UTF-16, use --encoding.',
  'nul-names': undefined,
};

/**
 * Turns bytes into text for the stage that `open` makes. Names in no declared encoding are not decoded:
 * `open` is told that they come `raw`, with one character for each byte.
 */
export function decode(
  report: Report,
  content: Content,
  given: string | undefined,
  open: (raw: boolean) => Stage<string>,
): FirstStage {
  let head = Buffer.alloc(0);
  let hurried = false;
  let stages: { decoder: Stage<Buffer>; sink: TextSink; next: Stage<string> } | undefined;

  function start(): NonNullable<typeof stages> {
    const mark = content === 'nul-names' ? undefined : markOf(head);
    const encoding = mark?.encoding ?? unmarkedEncoding(head.subarray(0, HEAD_BYTES), content, given);
    const raw = content !== 'records' && given === undefined && (encoding ?? 'utf8') === 'utf8';
    const next = open(raw);
    const sink = sinkFor(report, content, next);
    const decoder = decoderOf(encoding, raw, sink);
    stages = { decoder, sink, next };
    decoder.push(head.subarray(mark?.bytes.length));
    if (hurried) next.hurry?.();
    return stages;
  }

  function canStart(): boolean {
    if (head.length >= HEAD_BYTES || (content === 'nul-names' && given !== 'utf16')) return true;
    if (mayBecomeMark(head)) return false;
    return markOf(head) !== undefined || startsAsUtf8(head) || (hurried && head.length > 1);
  }

  return {
    push(chunk: Buffer): void {
      if (stages) {
        stages.decoder.push(chunk);
        return;
      }
      head = Buffer.concat([head, chunk]);
      if (canStart()) start();
    },
    hurry(): void {
      hurried = true;
      if (stages) stages.next.hurry?.();
      else if (canStart()) start();
    },
    end(): void {
      const { decoder, next } = stages ?? start();
      decoder.end();
      next.end();
    },
    fail: (message) => (stages ?? start()).sink.fail(message),
  };
}

function unmarkedEncoding(head: Buffer, content: Content, given: string | undefined): string | undefined {
  if (given === 'utf16') return unmarkedUtf16(head, false) ?? 'utf16le';
  return given ?? (content === 'nul-names' ? undefined : unmarkedUtf16(head, content === 'names'));
}

function decoderOf(encoding: string | undefined, raw: boolean, sink: TextSink): Stage<Buffer> {
  if (raw) return { push: (bytes) => sink.write(bytes.toString('latin1')), end: () => {} };
  if (encoding === undefined || encoding === 'utf8') return utf8(encoding !== undefined, sink);
  return decoderFor(encoding, sink);
}

function sinkFor(report: Report, content: Content, next: Stage<string>): TextSink {
  const clean = content === 'records' ? lineEndCleaner() : undefined;
  const nulFault = NUL_FAULTS[content];
  let line = 1;
  const sink: TextSink = {
    write(piece: string): void {
      const nul = nulFault ? piece.indexOf('\0') : -1;
      const good = nul < 0 ? piece : piece.slice(0, nul);
      const text = clean ? clean(good) : good;
      line += nulFault ? countLineEnds(text) : text.split('\0').length - 1;
      next.push(text);
      if (nulFault && nul >= 0) sink.fail(nulFault);
    },
    notice: (message) => report.notice(line, message),
    fail(message: string): never {
      next.salvage?.();
      // No other format would read these bytes either.
      report.guess = '';
      throw report.bad(line, message);
    },
  };
  return sink;
}
