import type { Writable } from 'node:stream';
import { ignore } from '../async/abort.js';
import { now } from '../async/timer.js';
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
  private sinkIsFull = false;
  private echoIsFull = false;
  private activeAt = 0;

  /** `echo` gets a copy of the data. */
  constructor(
    private readonly fd: number,
    private readonly sink: Sink,
    private echo?: Writable,
  ) {
    this.resume();
  }

  resume(): void {
    this.sinkIsFull = false;
    this.watch();
  }

  /** Returns when data last came. While reading is paused that is now, as the command may be blocked on the pipe. */
  lastActive(): number {
    // This process may have been too busy to look.
    this.read(false);
    return this.closed || this.watcher ? this.activeAt : now();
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

  private watch(): void {
    if (this.closed || this.watcher || this.sinkIsFull || this.echoIsFull) return;
    this.activeAt = now();
    this.watcher = new (addon().Watcher)(this.fd, false, () => this.read(false));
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
      else this.deliver(scratch.subarray(0, count));
    }
  }

  private deliver(bytes: Buffer): void {
    // Copied first: the sink may run code that reads another pipe into the same bytes.
    if (this.echo) this.show(this.echo, Buffer.from(bytes));
    if (!this.sink.onData(bytes)) this.sinkIsFull = true;
    if (this.sinkIsFull || this.echoIsFull) this.pause();
    this.activeAt = now();
  }

  private show(echo: Writable, bytes: Buffer): void {
    const onWritten = (error?: Error | null): void => {
      // As with console.log, a reader that has left is no reason to crash.
      if (error && echo.listenerCount('error') === 0) echo.once('error', ignore);
      if (error) this.echo = undefined;
      this.echoIsFull = false;
      this.watch();
    };
    this.echoIsFull = echo.write(bytes, onWritten) === false;
  }
}
