// Any result as one line of JSON. docs/command-line.md lists the forms for what JSON cannot hold.

import { types } from 'node:util';
import { show } from '../errors/clpr-error.js';

const TAG =
  /^\$(bigint|number|bytes|map|set|regexp|error|array|object|circular|other|\w+\d+(Clamped)?Array)$/;

const tagged = (tag: string, json: string): string => `{"$${tag}":${json}}`;

function number(value: number): string {
  if (!Number.isFinite(value)) return tagged('number', `"${value}"`);
  return Object.is(value, -0) ? '-0' : String(value);
}

function list(items: Iterable<unknown>, ancestors: object[]): string {
  return `[${Array.from(items, (item) => toJson(item, ancestors)).join(',')}]`;
}

function fields(holder: object, keys: string[], ancestors: object[]): string {
  const field = (key: string): string =>
    `${JSON.stringify(key)}:${toJson(Reflect.get(holder, key), ancestors)}`;
  return `{${keys.map(field).join(',')}}`;
}

function binary(value: ArrayBufferView | ArrayBufferLike): string {
  if (types.isTypedArray(value) && !types.isUint8Array(value))
    return tagged(value[Symbol.toStringTag], list(value, []));
  const bytes = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(value);
  return tagged('bytes', `"${bytes.toString('base64')}"`);
}

/** Nothing for an object that is only its fields. */
function builtIn(value: object, ancestors: object[]): string | undefined {
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return binary(value);
  if (types.isMap(value)) return tagged('map', list(value, ancestors));
  if (types.isSet(value)) return tagged('set', list(value, ancestors));
  if (types.isDate(value)) return JSON.stringify(value.toJSON() ?? 'Invalid Date');
  if (types.isRegExp(value)) return tagged('regexp', JSON.stringify(String(value)));
  if (types.isBoxedPrimitive(value)) return toJson(value.valueOf());
  if (value instanceof Error) {
    const keys = new Set(['name', 'message', ...('cause' in value ? ['cause'] : []), ...Object.keys(value)]);
    return tagged('error', fields(value, [...keys], ancestors));
  }
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJson(toJSON.call(value), ancestors) : undefined;
}

function object(value: object, ancestors: object[]): string {
  if (Array.isArray(value)) {
    const keys = Object.keys(value);
    const named = keys.length > 0 && !/^(0|[1-9]\d*)$/.test(keys[keys.length - 1]);
    return named ? tagged('array', fields(value, [...keys, 'length'], ancestors)) : list(value, ancestors);
  }
  const special = Object.getPrototypeOf(value) === Object.prototype ? undefined : builtIn(value, ancestors);
  if (special !== undefined) return special;
  const keys = Object.keys(value);
  const json = fields(value, keys, ancestors);
  return keys.length === 1 && TAG.test(keys[0]) ? tagged('object', json) : json;
}

export function toJson(value: unknown, ancestors: object[] = []): string {
  if (value === undefined || value === null) return 'null';
  if (typeof value === 'number') return number(value);
  if (typeof value === 'string' || typeof value === 'boolean') return JSON.stringify(value);
  if (typeof value === 'bigint') return tagged('bigint', `"${value}"`);
  if (typeof value !== 'object') return tagged('other', JSON.stringify(show(value)));
  const depth = ancestors.indexOf(value);
  if (depth >= 0) return tagged('circular', String(depth));
  ancestors.push(value);
  const json = object(value, ancestors);
  ancestors.pop();
  return json;
}
