// Thrown values across a process boundary. The structured clone alone drops an error's own fields,
// its name and an AggregateError's list, and one bad field would fail the whole.

import { ClprError, show } from '../errors/clpr-error.js';
import { type ErrorClass, remoteErrors } from '../errors/remote.js';
import type { Payload } from './block.js';
import { pack } from './codec.js';
import { decode } from './decoder.js';

type Described = { value: unknown } | { list: Described[] } | DescribedError;

interface DescribedError {
  /** The nearest class that every process has. */
  class: string;
  /** The names of the classes between that and itself, its own first. */
  subclasses?: string[];
  fields: [key: string, value: Described, enumerable: boolean][];
}

const MAX_NESTING = 32;

function errorClasses(): Record<string, ErrorClass> {
  return {
    ClprError,
    AggregateError,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
  };
}

function isError(value: unknown): value is Error {
  return value instanceof Error || process.getBuiltinModule('node:util').types.isNativeError(value);
}

/** A copy, less those fields of plain objects that cannot be sent. Throws if there is nothing to keep. */
function sendablePart(value: unknown, depth: number): unknown {
  try {
    return decode(pack(value));
  } catch (error) {
    if (depth > 2 || Object.getPrototypeOf(value) !== Object.prototype) throw error;
    const part: Record<string, unknown> = {};
    for (const [key, field] of Object.entries(value as object)) {
      try {
        part[key] = sendablePart(field, depth + 1);
      } catch {
        // Left out, as an error's own such field is.
      }
    }
    if (Object.keys(part).length === 0) throw error;
    return part;
  }
}

function classNames(error: Error, base: string): string[] {
  const names: string[] = [];
  for (
    let at = Object.getPrototypeOf(error);
    at && at.constructor?.name !== base;
    at = Object.getPrototypeOf(at)
  )
    names.push(String(at.constructor?.name));
  return names;
}

function describe(value: unknown, seen: Map<Error, DescribedError>, depth: number): Described {
  if (depth > MAX_NESTING) throw new RangeError('Nested too deeply');
  if (Array.isArray(value) && value.some(isError)) {
    return { list: value.map((item) => describeOrShow(item, seen, depth + 1)) };
  }
  if (!isError(value)) return { value: sendablePart(value, 0) };
  const known = seen.get(value);
  if (known) return known;

  const classes = { ...errorClasses(), DOMException };
  const [name] = Object.entries(classes).find(([, Class]) => value instanceof Class) ?? ['Error'];
  const described: DescribedError = { class: name, fields: [] };
  const subclasses = remoteErrors.get(value) ?? classNames(value, name);
  if (subclasses.length > 0) described.subclasses = subclasses;
  seen.set(value, described);
  const own = Object.getOwnPropertyNames(value);
  // These four are often getters, or on the prototype of a class that the other side lacks.
  const always = ['name', 'message', 'stack', 'code'].filter((key) => key in value);
  for (const key of new Set([...always, ...own])) {
    try {
      const field = Object.getOwnPropertyDescriptor(value, key);
      if (field?.get && !always.includes(key)) continue;
      described.fields.push([
        key,
        describe(Reflect.get(value, key), seen, depth + 1),
        field?.enumerable ?? false,
      ]);
    } catch {
      // A field that cannot be sent must not hide the error.
    }
  }
  return described;
}

function describeOrShow(value: unknown, seen: Map<Error, DescribedError>, depth: number): Described {
  try {
    return describe(value, seen, depth);
  } catch {
    return describe(new Error(`A value that cannot be sent was thrown: ${show(value)}`), seen, 0);
  }
}

function revive(described: Described, seen: Map<Described, Error>): unknown {
  if ('value' in described) return described.value;
  if ('list' in described) return described.list.map((item) => revive(item, seen));
  const known = seen.get(described);
  if (known) return known;

  const classes = errorClasses();
  const error =
    described.class === 'DOMException'
      ? new DOMException()
      : Reflect.construct(
          Error,
          [],
          Object.hasOwn(classes, described.class) ? classes[described.class] : Error,
        );
  seen.set(described, error);
  remoteErrors.set(error, described.subclasses ?? []);
  for (const [key, field, enumerable] of described.fields) {
    const value = revive(field, seen);
    if (key === 'name' && value === error.name && !enumerable) continue;
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}

/** Never throws. */
export function packThrown(thrown: unknown): Payload {
  return pack(describeOrShow(thrown, new Map(), 0));
}

/** Never throws: damaged words give the error that says so. */
export function unpackThrown(payload: Payload): unknown {
  try {
    return revive(decode(payload) as Described, new Map());
  } catch (cause) {
    return new ClprError('CLPR_BAD_DATA', 'A stored or sent error is damaged.', { cause });
  }
}
