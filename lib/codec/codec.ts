import { ClprError, messageOf, show } from '../errors/clpr-error.js';
import { emptyPayload, type Payload, sizeOf } from './block.js';
import { decode } from './decoder.js';
import { encode } from './encoder.js';

export interface CodecOptions {
  /** Turns arguments and results into a string or bytes, in place of the structured clone. */
  dumper?(value: unknown): string | Uint8Array;
  /** Gets what `dumper` gave, and makes the value again. */
  loader?(dumped: string | Uint8Array): unknown;
  /** The largest argument or result. Default: 1 GiB. */
  maxValueBytes?: number;
}

export type Part = 'arguments' | 'result' | 'progress value';

/** For clpr's own messages, which no dumper or limit applies to. */
export function pack(value: unknown): Payload {
  const payload = emptyPayload();
  encode(value, payload);
  return payload;
}

/** Users' values to bytes and back, under one orchestrator's options. */
export class Codec {
  private readonly dumper: CodecOptions['dumper'];
  private readonly loader: CodecOptions['loader'];
  readonly hasLoader: boolean;
  readonly maxValueBytes: number;

  constructor({ dumper, loader, maxValueBytes = 2 ** 30 }: CodecOptions) {
    this.dumper = dumper;
    this.loader = loader;
    this.hasLoader = loader !== undefined;
    this.maxValueBytes = maxValueBytes;
  }

  write(value: unknown, into: Payload, part: Part, action: string): void {
    try {
      // JSON.stringify, the commonest dumper, has no text for `undefined`.
      encode(this.dumper && value !== undefined ? checkDumped(this.dumper(value)) : value, into);
    } catch (cause) {
      const fix = this.dumper
        ? 'Check the "dumper" option.'
        : 'Send plain data, such as a string or bytes, in its place.';
      const message = `The ${part} of "${action}" cannot be sent: ${messageOf(cause)} ${fix}`;
      throw new ClprError('CLPR_SERIALIZATION', message, { action, cause });
    }
    if (sizeOf(into) > this.maxValueBytes) {
      throw new ClprError(
        'CLPR_LIMIT',
        `The ${part} of "${action}" would take ${sizeOf(into)} bytes, and "maxValueBytes" allows ` +
          `${this.maxValueBytes}. Raise it, or pass a file's path instead.`,
        { action },
      );
    }
  }

  read(payload: Payload, part: Part, action: string): unknown {
    const value = decode(payload);
    if (!this.loader || value === undefined) return value;
    try {
      return this.loader(value as string | Uint8Array);
    } catch (cause) {
      const message = `The "loader" option failed on the ${part} of "${action}": ${messageOf(cause)}`;
      throw new ClprError('CLPR_SERIALIZATION', message, { action, cause });
    }
  }
}

function checkDumped(dumped: unknown): string | Uint8Array {
  if (typeof dumped === 'string' || Buffer.isBuffer(dumped)) return dumped;
  // A copy, or the whole buffer behind a small view would travel too.
  if (dumped instanceof Uint8Array)
    return dumped.length === dumped.buffer.byteLength ? dumped : dumped.slice();
  throw new TypeError(`The dumper must give a string or bytes, but gave ${show(dumped)}.`);
}
