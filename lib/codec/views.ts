// Typed arrays, DataViews and Buffers, by number.

type ViewClass = new (buffer: ArrayBuffer, byteOffset: number, length: number) => ArrayBufferView;

// A view is stored as its position in this list, so names are only ever added at the end.
const VIEW_NAMES = [
  'Buffer',
  'DataView',
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
];

const KINDS = new Map(VIEW_NAMES.map((name, kind) => [name, kind]));

export const BUFFER_KIND = 0;

export function kindOf(view: ArrayBufferView): number {
  return Buffer.isBuffer(view) ? BUFFER_KIND : (KINDS.get((view as Uint8Array)[Symbol.toStringTag]) ?? -1);
}

export function lengthOfView(view: ArrayBufferView): number {
  return (view as Uint8Array).length ?? view.byteLength;
}

/** Throws if they make no view. */
export function makeView(kind: number, buffer: unknown, byteOffset: number, length: number): ArrayBufferView {
  const View = (globalThis as unknown as Record<string, ViewClass | undefined>)[VIEW_NAMES[kind]];
  if (!View || !(buffer instanceof ArrayBuffer)) throw new Error('It holds an unknown kind of typed array.');
  return kind === BUFFER_KIND
    ? Buffer.from(buffer, byteOffset, length)
    : new View(buffer, byteOffset, length);
}
