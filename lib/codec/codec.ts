import { ClprError, isStackOverflow, messageOf, show } from '../errors/clpr-error.js';
import type { ErrorClass } from '../errors/remote.js';
import { bytesOf, emptyPayload, type Payload, sizeOf } from './block.js';
import { decode } from './decoder.js';
import { encode, type Purpose } from './encoder.js';
import { LIVE } from './format.js';
import { discard } from './scratch.js';

/** The options that decide how values and errors cross between processes. */
export interface CodecOptions {
  /**
   * Turns arguments and results into a string or bytes, in place of the structured clone. It needs a `loader`.
   * With `newPool`, the module exports the same two functions under these names.
   * @default undefined
   * @example newOrchestrator({ dumper: JSON.stringify, loader: (text) => JSON.parse(String(text)) })
   */
  dumper?(value: unknown): string | Uint8Array;
  /**
   * Gets what `dumper` returned, and makes the value again.
   * @default undefined
   * @example newOrchestrator({ dumper: JSON.stringify, loader: (text) => JSON.parse(String(text)) })
   */
  loader?(dumped: string | Uint8Array): unknown;
  /**
   * The largest argument or result, in bytes. A larger one fails its task with `CLPR_LIMIT`.
   * @default 2 ** 30
   * @example newOrchestrator({ maxValueBytes: 2 ** 31 })
   */
  maxValueBytes?: number;
  /**
   * Your error classes. An error that a task throws with the name of one arrives as an instance of it, with its
   * fields. The constructor does not run, so `#private` fields are absent.
   * @default []
   * @example
   * class NotFound extends Error {}
   * newOrchestrator({ errors: [NotFound] });
   */
  errors?: readonly ErrorClass[];
}

export type Part = 'arguments' | 'result' | 'progress value' | 'yielded value' | 'option "data"';

/** For clpr's own messages, which no dumper or limit applies to. */
export function pack(value: unknown): Payload {
  const payload = emptyPayload();
  encode(value, payload);
  return payload;
}

/** The value in the stored format, with a copy of whatever it shares. For journals, job folders and queues. */
export function storable(payload: Payload): Payload {
  if (payload.end === payload.start || !(payload.block.words[payload.start] & LIVE)) return payload;
  const stored = emptyPayload();
  encode(decode(payload), stored, 'storage');
  return stored;
}

/** An encoded value inside one of clpr's own messages. Its shared buffers cross with it. */
export type Embedded = [bytes: Buffer, ...shared: ArrayBuffer[]];

export function embed(payload: Payload): Embedded {
  return [bytesOf(payload), ...(payload.shared ?? []).map(({ buffer }) => buffer)];
}

/** Users' values to bytes and back, under one orchestrator's options. */
export class Codec {
  private readonly dumper: CodecOptions['dumper'];
  private readonly loader: CodecOptions['loader'];
  readonly hasLoader: boolean;
  readonly maxValueBytes: number;
  readonly errors: readonly ErrorClass[];

  constructor({ dumper, loader, maxValueBytes = 2 ** 30, errors = [] }: CodecOptions) {
    this.errors = [...errors];
    this.dumper = dumper;
    this.loader = loader;
    this.hasLoader = loader !== undefined;
    this.maxValueBytes = maxValueBytes;
  }

  write(value: unknown, into: Payload, part: Part, action: string, purpose?: Purpose): void {
    try {
      // JSON.stringify, the commonest dumper, has no text for `undefined`.
      encode(this.dumper && value !== undefined ? checkDumped(this.dumper(value)) : value, into, purpose);
    } catch (cause) {
      const fix = this.dumper
        ? 'Check the "dumper" option.'
        : 'Send plain data, such as a string or bytes, in its place.';
      const why =
        isStackOverflow(cause) && !this.dumper
          ? 'The value is nested too deeply. Flatten it.'
          : `${messageOf(cause)} ${fix}`;
      const message = `The ${part} of "${action}" cannot be sent: ${why}`;
      throw new ClprError('CLPR_SERIALIZATION', message, { action, cause });
    }
    if (sizeOf(into) > this.maxValueBytes) {
      discard(into.block);
      throw new ClprError(
        'CLPR_LIMIT',
        `The ${part} of "${action}" would take ${sizeOf(into)} bytes, and "maxValueBytes" allows ` +
          `${this.maxValueBytes}. Raise it, or pass a file's path instead.`,
        { action },
      );
    }
  }

  read(payload: Payload, part: Part, action: string): unknown {
    return this.load(decode(payload), part, action);
  }

  /** The second half of `read`. */
  load(value: unknown, part: Part, action: string): unknown {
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
