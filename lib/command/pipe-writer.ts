import { deferred } from '../async/deferred.js';
import { destroyIfStream } from '../async/stream.js';
import { nextTurn, now } from '../async/timer.js';
import { invalid } from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import type { Data } from '../fs/atomic-write.js';
import { addon } from '../native/addon.js';

/** A command that keeps up never makes a write wait, so timers get a turn after this many milliseconds. */
const TIME_SLICE = 5;

/** Our end of a command's stdin. It owns the descriptor, and takes one write at a time. */
export class PipeWriter {
  closed = false;
  private source: Data | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly fd: number) {
    addon().setBlocking(fd, false);
  }

  /** False if the command has stopped reading. */
  async write(bytes: Uint8Array): Promise<boolean> {
    for (let at = 0; at < bytes.length && !this.closed; ) {
      try {
        at += Math.max(addon().write(this.fd, bytes.subarray(at)), 0);
      } catch {
        this.close();
        break;
      }
      if (at < bytes.length) await this.room();
    }
    return !this.closed;
  }

  /** Writes all of it, or as much as the command reads, and closes. Rejects with what the source throws. */
  async feed(input: Data): Promise<void> {
    this.source = input;
    let turnAt = now() + TIME_SLICE;
    for await (const chunk of typeof input === 'string' || input instanceof Uint8Array ? [input] : input) {
      if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) {
        throw invalid(`Option "input" must give strings or bytes, but gave ${show(chunk)}.`);
      }
      if (!(await this.write(typeof chunk === 'string' ? Buffer.from(chunk) : chunk))) break;
      if (now() < turnAt) continue;
      await nextTurn();
      turnAt = now() + TIME_SLICE;
    }
    // Not after a failure: the command must be killed before it takes a part for the whole.
    this.close();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.wake?.();
    addon().close(this.fd);
    destroyIfStream(this.source);
  }

  private room(): Promise<void> {
    const { promise, resolve } = deferred();
    this.wake = () => {
      watcher.close();
      this.wake = undefined;
      resolve();
    };
    const watcher = new (addon().Watcher)(this.fd, true, this.wake);
    return promise;
  }
}
