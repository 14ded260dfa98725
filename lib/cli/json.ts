// Any result as one line of JSON. docs/command-line.md lists the forms for what JSON cannot hold.

import { types } from 'node:util';
import { show } from '../errors/clpr-error.js';

const TAG =
  /^\$(bigint|number|bytes|map|set|regexp|error|array|object|circular|other|\w+\d+(Clamped)?Array)$/;

const PIECES_PER_JOIN = 4096;

const tagged = (tag: string, json: string): string => `{"$${tag}":${json}}`;

function number(value: number): string {
  if (!Number.isFinite(value)) return tagged('number', `"${value}"`);
  return Object.is(value, -0) ? '-0' : String(value);
}

/** A value with others inside it. They are written from a stack, since recursion would limit the depth. */
interface Nest {
  open: string;
  close: string;
  /** A list, or the object that has `keys`. */
  holder: object;
  keys: string[] | undefined;
  length: number;
  written: number;
}

function list(items: ArrayLike<unknown>): Nest {
  return { open: '[', close: ']', holder: items, keys: undefined, length: items.length, written: 0 };
}

function fields(holder: object, keys: string[]): Nest {
  return { open: '{', close: '}', holder, keys, length: keys.length, written: 0 };
}

function taggedNest(tag: string, nest: Nest): Nest {
  return { ...nest, open: `{"$${tag}":${nest.open}`, close: `${nest.close}}` };
}

function binary(value: ArrayBufferView | ArrayBufferLike): string | Nest {
  if (types.isTypedArray(value) && !types.isUint8Array(value))
    return taggedNest(value[Symbol.toStringTag], list(value));
  const bytes = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(value);
  return tagged('bytes', `"${bytes.toString('base64')}"`);
}

/** Nothing for an object that is only its fields. */
function builtIn(value: object): string | Nest | undefined {
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return binary(value);
  if (types.isMap(value)) return taggedNest('map', list([...value]));
  if (types.isSet(value)) return taggedNest('set', list([...value]));
  if (types.isDate(value)) return JSON.stringify(value.toJSON() ?? 'Invalid Date');
  if (types.isRegExp(value)) return tagged('regexp', JSON.stringify(String(value)));
  if (types.isBoxedPrimitive(value)) return primitive(value.valueOf());
  if (value instanceof Error) {
    const keys = new Set(['name', 'message', ...('cause' in value ? ['cause'] : []), ...Object.keys(value)]);
    return taggedNest('error', fields(value, [...keys]));
  }
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' ? { ...list([toJSON.call(value)]), open: '', close: '' } : undefined;
}

function object(value: object): string | Nest {
  if (Array.isArray(value)) {
    const keys = Object.keys(value);
    const named = keys.length > 0 && !/^(0|[1-9]\d*)$/.test(keys[keys.length - 1]);
    return named ? taggedNest('array', fields(value, [...keys, 'length'])) : list(value);
  }
  const special = Object.getPrototypeOf(value) === Object.prototype ? undefined : builtIn(value);
  if (special !== undefined) return special;
  const keys = Object.keys(value);
  const nest = fields(value, keys);
  return keys.length === 1 && TAG.test(keys[0]) ? taggedNest('object', nest) : nest;
}

function primitive(value: unknown): string {
  if (value === undefined || value === null) return 'null';
  if (typeof value === 'number') return number(value);
  if (typeof value === 'string' || typeof value === 'boolean') return JSON.stringify(value);
  if (typeof value === 'bigint') return tagged('bigint', `"${value}"`);
  return tagged('other', JSON.stringify(show(value)));
}

export function toJson(root: unknown): string {
  if (typeof root !== 'object' || root === null) return primitive(root);
  const stack: { value: object; nest: Nest }[] = [];
  const depths = new Map<object, number>();

  /** Returns all of a plain value, or the opening of one that is then on the stack. */
  function begin(value: unknown): string {
    if (typeof value !== 'object' || value === null) return primitive(value);
    const depth = depths.get(value);
    if (depth !== undefined) return tagged('circular', String(depth));
    const nest = object(value);
    if (typeof nest === 'string') return nest;
    depths.set(value, stack.length);
    stack.push({ value, nest });
    return nest.open;
  }

  let json = '';
  // Joined in runs: adding each piece to one string would keep a node for each until the end.
  let pieces = [begin(root)];
  while (stack.length > 0) {
    const { value, nest } = stack[stack.length - 1];
    const index = nest.written++;
    if (index === nest.length) {
      pieces.push(nest.close);
      depths.delete(value);
      stack.pop();
    } else {
      const key = nest.keys?.[index];
      const label = key === undefined ? '' : `${JSON.stringify(key)}:`;
      pieces.push((index > 0 ? ',' : '') + label + begin(Reflect.get(nest.holder, key ?? index)));
    }
    if (pieces.length === PIECES_PER_JOIN) {
      json += pieces.join('');
      pieces = [];
    }
  }
  return json + pieces.join('');
}
