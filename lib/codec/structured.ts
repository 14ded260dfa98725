// V8's own serializer, for all that the fast path cannot carry exactly. v8.serialize would not do:
// it gives each typed array a buffer of its own, where structuredClone keeps them shared.

import type * as V8 from 'node:v8';
import { type Segment, segmentOf } from './segment.js';
import { checkSendable } from './unsendable.js';
import { BUFFER_KIND, kindOf, lengthOfView, makeView } from './views.js';

/** Stands for a Buffer that is a view on a shared buffer. Kind 0 is one that carries its own bytes. */
const SHARED_BUFFER_KIND = 255;

interface Writer extends V8.Serializer {
  _setTreatArrayBufferViewsAsHostObjects(on: boolean): void;
  _writeHostObject(object: object): void;
}

interface Reader extends V8.Deserializer {
  _readHostObject(): unknown;
}

function writeView(writer: Writer, view: object, byReference: boolean): void {
  if (!ArrayBuffer.isView(view)) throw new Error(`A ${view.constructor?.name} could not be cloned.`);
  const kind = kindOf(view);
  const shared = segmentOf(view) !== undefined;
  writer.writeUint32(kind === BUFFER_KIND && shared && byReference ? SHARED_BUFFER_KIND : kind);
  writer.writeDouble(lengthOfView(view));
  if (kind === BUFFER_KIND && !(shared && byReference)) {
    // Only its own bytes: the rest of its memory is Node's pool, which holds other data.
    writer.writeRawBytes(view as Buffer);
    return;
  }
  // A stored view leaves the rest of a shared buffer behind, too.
  const { buffer, byteOffset, byteLength } = view;
  const cut = shared && !byReference;
  writer.writeDouble(cut ? 0 : byteOffset);
  writer.writeValue(cut ? buffer.slice(byteOffset, byteOffset + byteLength) : buffer);
}

function readView(this: Reader): unknown {
  const kind = this.readUint32();
  const length = this.readDouble();
  if (kind === BUFFER_KIND) return Buffer.from(this.readRawBytes(length));
  const byteOffset = this.readDouble();
  return makeView(kind === SHARED_BUFFER_KIND ? BUFFER_KIND : kind, this.readValue(), byteOffset, length);
}

/** With `byReference`, shared buffers are left out, and returned for the reader to supply. */
export function serialize(value: unknown, byReference: boolean): [bytes: Buffer, shared: Segment[]] {
  const found = checkSendable(value);
  const shared = byReference ? found : [];
  const writer = new (process.getBuiltinModule('node:v8').Serializer)() as Writer;
  writer._setTreatArrayBufferViewsAsHostObjects(true);
  writer._writeHostObject = (view) => writeView(writer, view, byReference);
  for (const [at, { buffer }] of shared.entries()) writer.transferArrayBuffer(at, buffer);
  writer.writeHeader();
  writer.writeValue(value);
  return [writer.releaseBuffer(), shared];
}

export function deserialize(bytes: Buffer, shared: ArrayBuffer[]): unknown {
  const reader = new (process.getBuiltinModule('node:v8').Deserializer)(bytes) as Reader;
  reader._readHostObject = readView;
  for (const [at, buffer] of shared.entries()) reader.transferArrayBuffer(at, buffer);
  reader.readHeader();
  return reader.readValue();
}
