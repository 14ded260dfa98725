// Names an input by its content. Journals store these, so the text below never changes for a value
// that it already covers. The codec's bytes would not do: they vary with key order and Node's version.

import { invalid } from '../../errors/check.js';
import { ClprError, isStackOverflow, show } from '../../errors/clpr-error.js';

const LONG_STRING = 2 ** 16;

/** One character for each byte. */
function sha256(data: string | Uint8Array): string {
  return process.getBuiltinModule('node:crypto').hash('sha256', data, 'binary');
}

function digest(bytes: Uint8Array): string {
  return `#${Buffer.from(sha256(bytes), 'latin1').toString('hex')}`;
}

class Describer {
  private readonly ancestors: object[] = [];

  /** With `plainOnly`, an instance of a class is refused, as its content may be out of sight. */
  constructor(private readonly plainOnly: boolean) {}

  value(value: unknown): string {
    if (typeof value === 'string')
      return value.length < LONG_STRING ? JSON.stringify(value) : digest(Buffer.from(value, 'utf16le'));
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'function' || typeof value === 'symbol') throw this.refusal(value);
    if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value);
    const above = this.ancestors.indexOf(value);
    if (above >= 0) return `^${above}`;
    this.ancestors.push(value);
    const text = this.object(value);
    this.ancestors.pop();
    return text;
  }

  private object(value: object): string {
    const prototype = Object.getPrototypeOf(value);
    if (Array.isArray(value)) return `[${value.length}${this.fields(value, Object.keys(value))}]`;
    if (prototype === Object.prototype || prototype === null) return this.record(value);
    const { types } = process.getBuiltinModule('node:util');
    if (ArrayBuffer.isView(value)) {
      const kind = Buffer.isBuffer(value) ? 'Buffer' : (value as Uint8Array)[Symbol.toStringTag];
      return `${kind}${digest(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))}`;
    }
    if (types.isAnyArrayBuffer(value)) return `ArrayBuffer${digest(new Uint8Array(value))}`;
    if (types.isDate(value)) return `Date(${value.getTime()})`;
    if (types.isRegExp(value)) return `RegExp(${JSON.stringify(String(value))})`;
    if (types.isMap(value)) return `Map${this.value([...value])}`;
    if (types.isSet(value)) return `Set${this.value([...value])}`;
    if (types.isBoxedPrimitive(value)) return `Object(${this.value(value.valueOf())})`;
    if (types.isNativeError(value)) return `Error${this.value([value.name, value.message, value.cause])}`;
    // Another realm's plain object has a prototype of its own.
    if (this.plainOnly && Object.getPrototypeOf(prototype) !== null) throw this.refusal(value);
    return this.record(value);
  }

  private record(record: object): string {
    return `{${this.fields(record, Object.keys(record).sort())}}`;
  }

  private fields(holder: object, keys: string[]): string {
    let text = '';
    for (const key of keys)
      text += `,${JSON.stringify(key)}:${this.value((holder as Record<string, unknown>)[key])}`;
    return text;
  }

  private refusal(value: unknown): Error {
    return invalid(`Option "key" must give plain data, such as a string, but gave ${show(value)}.`);
  }
}

/** 32 bytes, as a string with one character for each. */
export function fingerprint(action: string, content: unknown, fromKey: boolean): string {
  try {
    return sha256(`${JSON.stringify(action)}${new Describer(fromKey).value(content)}`);
  } catch (cause) {
    if (!isStackOverflow(cause)) throw cause;
    const message = `An input of "${action}" is nested too deeply for a journal. Flatten it, or have "key" give a string for it.`;
    throw new ClprError('CLPR_SERIALIZATION', message, { action, cause });
  }
}
