// V8's own serializer, for all that the fast path cannot carry exactly. v8.serialize would not do:
// it gives each typed array a buffer of its own, where structuredClone keeps them shared.

import type * as V8 from 'node:v8';
import { checkSendable } from './unsendable.js';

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

interface Writer extends V8.Serializer {
  _setTreatArrayBufferViewsAsHostObjects(on: boolean): void;
  _writeHostObject(object: object): void;
}

interface Reader extends V8.Deserializer {
  _readHostObject(): unknown;
}

function writeView(this: Writer, view: object): void {
  if (!ArrayBuffer.isView(view)) throw new Error(`A ${view.constructor?.name} could not be cloned.`);
  if (Buffer.isBuffer(view)) {
    // Only its own bytes: the rest of its memory is Node's pool, which holds other data.
    this.writeUint32(0);
    this.writeDouble(view.length);
    this.writeRawBytes(view);
    return;
  }
  const name = (view as Uint8Array)[Symbol.toStringTag];
  this.writeUint32(VIEW_NAMES.indexOf(name));
  this.writeDouble((view as Uint8Array).length ?? view.byteLength);
  this.writeDouble(view.byteOffset);
  this.writeValue(view.buffer);
}

function readView(this: Reader): unknown {
  const kind = this.readUint32();
  const length = this.readDouble();
  if (kind === 0) return Buffer.from(this.readRawBytes(length));
  const byteOffset = this.readDouble();
  const buffer: unknown = this.readValue();
  const View = (globalThis as unknown as Record<string, ViewClass | undefined>)[VIEW_NAMES[kind]];
  if (!View || !(buffer instanceof ArrayBuffer)) throw new Error('It holds an unknown kind of typed array.');
  return new View(buffer, byteOffset, length);
}

export function serialize(value: unknown): Buffer {
  checkSendable(value);
  const writer = new (process.getBuiltinModule('node:v8').Serializer)() as Writer;
  writer._setTreatArrayBufferViewsAsHostObjects(true);
  writer._writeHostObject = writeView;
  writer.writeHeader();
  writer.writeValue(value);
  return writer.releaseBuffer();
}

export function deserialize(bytes: Buffer): unknown {
  const reader = new (process.getBuiltinModule('node:v8').Deserializer)(bytes) as Reader;
  reader._readHostObject = readView;
  reader.readHeader();
  return reader.readValue();
}
