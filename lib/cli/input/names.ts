import { isUtf8 } from 'node:buffer';
import { pump } from './pump.js';
import type { InputRecord } from './records.js';
import { Report } from './report.js';
import type { Input } from './source.js';
import type { Emit, Stage } from './stage.js';
import { decode } from './text/decode.js';
import { checkEncoding } from './text/decoders.js';
import { splitLines } from './text/lines.js';

/** A name that is not valid UTF-8 stays a Buffer. With `nul`, `line` is the name's place in the list. */
export function readNames(
  input: Input,
  options: { nul: boolean; encoding?: string },
): AsyncIterable<InputRecord<string | Buffer>[]> {
  const { nul } = options;
  const encoding = checkEncoding(options.encoding);
  const report = new Report(input.name);
  let noticed = false;
  return pump<string | Buffer>(input, report, (emit) =>
    decode(report, nul ? 'nul-names' : 'names', encoding, (raw) => {
      const onName: Emit<string> = (name, line) => {
        const value = raw ? fromRaw(name) : name;
        if (!noticed && !nul && typeof value !== 'string') {
          noticed = true;
          report.notice(
            line,
            'this name is not UTF-8, and keeps its bytes. For a list in a code page, give --encoding.',
          );
        }
        if (name !== '') emit(value, line);
      };
      const measure = raw ? 'latin1' : 'utf8';
      return nul ? splitLines(report, onName, '\0', measure) : nameLines(report, onName, measure);
    }),
  );
}

function nameLines(report: Report, emit: Emit<string>, measure: BufferEncoding): Stage<string> {
  let ended = false;
  const onLine: Emit<string> = (text, line) => {
    const name = text.endsWith('\r') ? text.slice(0, -1) : text;
    if (ended && line === 1 && name.includes('\r')) {
      throw report.bad(
        line,
        'there are CRs but no LF, so this may be one name or several. End each line with LF, or use -0.',
      );
    }
    emit(name, line);
  };
  const lines = splitLines(report, onLine, '\n', measure);
  return {
    push: lines.push,
    end(): void {
      ended = true;
      lines.end();
    },
  };
}

function fromRaw(name: string): string | Buffer {
  if (!/[\x80-\xff]/.test(name)) return name;
  const bytes = Buffer.from(name, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : bytes;
}
