import { addon } from '../native/addon.js';
import type { Watcher } from '../native/bindings.js';

export interface Sink {
  /** The bytes hold only during the call. False asks for a pause. */
  onData(bytes: Buffer): boolean;
  onClose(): void;
}

const CHUNK_BYTES = 2 ** 16;
/** As much as the largest pipe holds. */
const MOST_CHUNKS = 16;

let scratch: Buffer | undefined;

/** Our end of a command's output. It owns the descriptor. */
export class PipeReader {
  closed = false;
  private watcher: Watcher | undefined;

  constructor(
    private readonly fd: number,
    private readonly sink: Sink,
  ) {
    this.resume();
  }

  resume(): void {
    if (!this.closed) this.watcher ??= new (addon().Watcher)(this.fd, false, () => this.read(false));
  }

  /** Takes what the pipe holds now, paused or not, so that an ended command's pipe can close unread. */
  drain(): void {
    this.read(true);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.pause();
    addon().close(this.fd);
    this.sink.onClose();
  }

  private pause(): void {
    this.watcher?.close();
    this.watcher = undefined;
  }

  private read(insist: boolean): void {
    scratch ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
    for (let chunks = 0; chunks <= MOST_CHUNKS && !this.closed && (insist || this.watcher); chunks++) {
      const count = addon().read(this.fd, scratch);
      if (count < 0) return;
      if (count === 0) this.close();
      else if (!this.sink.onData(scratch.subarray(0, count))) this.pause();
    }
  }
}
