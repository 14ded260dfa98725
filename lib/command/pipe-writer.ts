import { deferred } from '../async/deferred.js';
import { invalid } from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import type { Data } from '../fs/atomic-write.js';
import { addon } from '../native/addon.js';

/** Our end of a command's stdin. It owns the descriptor, and takes one write at a time. */
export class PipeWriter {
  closed = false;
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
    for await (const chunk of typeof input === 'string' || input instanceof Uint8Array ? [input] : input) {
      if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) {
        throw invalid(`Option "input" must give strings or bytes, but gave ${show(chunk)}.`);
      }
      if (!(await this.write(typeof chunk === 'string' ? Buffer.from(chunk) : chunk))) break;
    }
    // Not after a failure: the command must be killed before it takes a part for the whole.
    this.close();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.wake?.();
    addon().close(this.fd);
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
