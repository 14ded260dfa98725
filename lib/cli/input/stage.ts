/** One step on the way from bytes to records. Steps call each other directly, so a record costs no promise. */
export interface Stage<Piece> {
  push(piece: Piece): void;
  end(): void;
  /** The producer is slow: from now on, decide from as little as will do. */
  hurry?(): void;
  /** An earlier step is about to fail: pass on the whole records that are held back. */
  salvage?(): void;
}

/** The step that takes the bytes. */
export interface FirstStage extends Stage<Buffer> {
  /** No more bytes can be had: pass on the whole records so far, and throw `message` with the line reached. */
  fail(message: string): never;
}

export type Emit<Value = unknown> = (value: Value, line: number) => void;
