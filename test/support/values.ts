import assert from 'node:assert/strict';
import fc from 'fast-check';

const text = fc.oneof(
  fc.string(),
  fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map(String.fromCharCode) }),
);
const key = fc.oneof(
  text,
  fc.constantFrom('__proto__', 'constructor', 'toString', '0', '7', 'x', 'y', 'callee'),
);

const plain = {
  key,
  values: [
    text,
    fc.double(),
    fc.integer(),
    fc.constantFrom(null, undefined, true, false, -0),
    fc.date(),
    fc.int16Array(),
  ],
};
const exotic = {
  ...plain,
  withBigInt: true,
  withBoxedValues: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
};

function containers(value, found = new Set()) {
  const holds = Array.isArray(value) || (value && Object.getPrototypeOf(value) === Object.prototype);
  if (holds && !found.has(value)) {
    found.add(value);
    for (const inner of Object.values(value)) containers(inner, found);
  }
  return found;
}

/** Links containers to one another, which makes shared references and cycles. */
function entangle([value, links]) {
  const all = [...containers(value)];
  for (const [from, to] of links) {
    const [holder, held] = [all[from % all.length], all[to % all.length]];
    if (Array.isArray(holder) && holder.length < 1000) holder.push(held);
    else holder.link = held;
  }
  return value;
}

const tangled = (settings) =>
  fc
    .tuple(fc.array(fc.anything(settings)), fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 }))
    .map(entangle);

/** One exotic part sends a whole value to V8, so plain ones get their own share. */
export const plainValues = fc.oneof(fc.anything(plain), tangled(plain));
export const cloneable = fc.oneof(plainValues, fc.anything(exotic), tangled(exotic));

/** Stricter than deep equality: the same key order, and the same objects shared. */
export function assertSameGraph(actual, expected, pairs = new Map(), used = new Set()) {
  if (typeof expected !== 'object' || expected === null) return assert.equal(actual, expected);
  if (pairs.has(expected)) return assert.ok(pairs.get(expected) === actual, 'a shared object was copied');
  assert.ok(!used.has(actual), 'two objects became one');
  pairs.set(expected, actual);
  used.add(actual);
  const same = (a, b) => assertSameGraph(a, b, pairs, used);
  assert.equal(Object.getPrototypeOf(actual), Object.getPrototypeOf(expected));
  if (expected instanceof Date) return same(actual.getTime(), expected.getTime());
  if (expected instanceof Map || expected instanceof Set) return same([...actual], [...expected]);
  if (ArrayBuffer.isView(expected)) {
    same([actual.byteOffset, actual.byteLength], [expected.byteOffset, expected.byteLength]);
    return same(actual.buffer, expected.buffer);
  }
  if (!Array.isArray(expected) && Object.getPrototypeOf(expected) !== Object.prototype) {
    return assert.deepEqual(actual, expected);
  }
  assert.deepEqual(Reflect.ownKeys(actual), Reflect.ownKeys(expected));
  for (const name of Reflect.ownKeys(expected)) same(actual[name], expected[name]);
}
