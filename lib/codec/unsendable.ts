// V8's serializer refuses a value without saying where, and writes many of Node's own classes as empty objects.

import { type Segment, segmentOf } from './segment.js';

const { types } = process.getBuiltinModule('node:util');

/** A Set holds no more. */
const MOST_OBJECTS = 2 ** 24 - 1;

export interface Unsendable {
  /** From the value's root, as in `.rows[1].url`. */
  path: string;
  kind: string;
}

/** By prototype: whether the class's instances travel as their own fields. */
const ordinaryClasses = new WeakMap<object, boolean>();

/** structuredClone turns an ordinary instance into a plain object. Any other it refuses, or carries by means that we lack. */
function isOrdinary(value: object, prototype: object): boolean {
  let ordinary = ordinaryClasses.get(prototype);
  if (ordinary !== undefined) return ordinary;
  try {
    ordinary = Object.getPrototypeOf(Object.getPrototypeOf(structuredClone(value))) === null;
  } catch {
    // Not remembered: the cause may be an object that this one refers back to.
    return false;
  }
  ordinaryClasses.set(prototype, ordinary);
  return ordinary;
}

/** An instance of a global class such as URL or Headers, whose content is all private. */
function isOpaque(value: object): boolean {
  const name = (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  const Class: unknown = typeof name === 'string' ? Reflect.get(globalThis, name) : undefined;
  if (typeof Class !== 'function' || !(value instanceof Class)) return false;
  // A subclass with fields of its own, as of EventTarget, travels as those.
  return Object.getPrototypeOf(value) === Class.prototype || Object.keys(value).length === 0;
}

function isLeaf(value: object): boolean {
  return (
    ArrayBuffer.isView(value) ||
    types.isArrayBuffer(value) ||
    types.isDate(value) ||
    types.isRegExp(value) ||
    types.isBoxedPrimitive(value)
  );
}

class Search {
  readonly shared = new Set<Segment>();
  private readonly seen = new Set<object>();

  visit(value: unknown): Unsendable | undefined {
    if (typeof value === 'function' || typeof value === 'symbol') return { path: '', kind: typeof value };
    if (typeof value !== 'object' || value === null || this.seen.has(value)) return undefined;
    if (types.isProxy(value)) return { path: '', kind: 'Proxy' };
    if (this.seen.size === MOST_OBJECTS) return undefined;
    this.seen.add(value);
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null || Array.isArray(value))
      return this.fields(value);
    const segment = segmentOf(value);
    if (segment) this.shared.add(segment);
    if (isLeaf(value)) return undefined;
    if (types.isMap(value))
      return (
        this.items(Map.prototype.keys.call(value), '.keys()') ??
        this.items(Map.prototype.values.call(value), '.values()')
      );
    if (types.isSet(value)) return this.items(Set.prototype.values.call(value), '.values()');
    if (types.isNativeError(value)) return this.fields(value, Object.hasOwn(value, 'cause') ? ['cause'] : []);
    const inner = this.fields(value);
    if (inner || (isOrdinary(value, prototype) && !isOpaque(value))) return inner;
    return { path: '', kind: value.constructor?.name ?? 'object' };
  }

  private fields(value: object, keys: string[] = Object.keys(value)): Unsendable | undefined {
    for (const key of keys) {
      const found = this.visit(Reflect.get(value, key));
      if (!found) continue;
      const step = /^[a-z_$][\w$]*$/i.test(key)
        ? `.${key}`
        : `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`;
      return { ...found, path: step + found.path };
    }
    return undefined;
  }

  private items(items: Iterable<unknown>, method: string): Unsendable | undefined {
    let index = 0;
    for (const item of items) {
      const found = this.visit(item);
      if (found) return { ...found, path: `${method}[${index}]${found.path}` };
      index++;
    }
    return undefined;
  }
}

/** Throws, with the path of the field, if the value holds something that would not arrive whole. Returns its shared buffers. */
export function checkSendable(value: unknown): Segment[] {
  const search = new Search();
  const found = search.visit(value);
  if (!found) return [...search.shared];
  const place = found.path === '' ? 'the value' : `the field ${found.path.replace(/^\./, '')}`;
  const article = /^[aeio]/i.test(found.kind) ? 'an' : 'a';
  throw new TypeError(`${place} is ${article} ${found.kind}, which cannot be copied to another process.`);
}
