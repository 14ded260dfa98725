// A JSON array on disk that is whole after each write.

import { closeSync, constants, fstatSync, ftruncateSync, openSync, readSync, writeSync } from 'node:fs';
import { invalid } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { fileError } from '../fs/file-error.js';
import type { HeldLock } from '../lock/claim.js';
import { tryLock } from '../lock/lock.js';

const START = '[\n{"name":"process_name","ph":"M","pid":';
/** Each write ends with this, and the next goes over it. So the file is whole JSON whenever a crash comes. */
const END = '\n]\n';

function isEmptyOrTrace(path: string): boolean {
  const fd = openSync(path, 'r');
  try {
    const head = Buffer.alloc(START.length);
    return readSync(fd, head) === 0 || head.toString() === START;
  } finally {
    closeSync(fd);
  }
}

export class TraceFile {
  private fd = -1;
  /** Only for a regular file, which is also the only kind that can be written over. */
  private held: HeldLock | undefined;
  private position = 0;

  /** Throws if the file cannot be made, is in use, or holds something else, such as the batch's own input. */
  constructor(private readonly path: string) {
    try {
      this.fd = openSync(path, constants.O_WRONLY | constants.O_CREAT);
      if (fstatSync(this.fd).isFile()) this.takeOver();
    } catch (error) {
      this.release();
      throw error instanceof ClprError ? error : fileError('write the trace', path, error);
    }
    this.append(`${START}${process.pid},"args":{"name":"clpr"}}`);
  }

  /** A failure is reported on stderr, and closes the file. */
  append(text: string): void {
    if (this.fd < 0) return;
    try {
      const length = this.write(this.held ? text + END : text);
      this.position += length - END.length;
    } catch (error) {
      console.error(
        `clpr: ${fileError('write the trace', this.path, error).message} The work goes on without it.`,
      );
      this.close();
    }
  }

  close(): void {
    if (this.fd < 0) return;
    try {
      // A write that failed may have left half of an event.
      if (this.held) ftruncateSync(this.fd, this.position + END.length);
      this.write(END);
    } catch {
      // Its reader has gone, or the failure was reported already.
    }
    this.release();
  }

  private takeOver(): void {
    const { path } = this;
    if (!isEmptyOrTrace(path))
      throw invalid(
        `${path} is no trace, and was left as it was. Remove it, or give the trace another path.`,
      );
    this.held = tryLock(path, { lockFile: path });
    if (!this.held)
      throw new ClprError(
        'CLPR_CONCURRENT_ACCESS',
        `The trace ${path} is being written by other work. Use another path.`,
      );
    ftruncateSync(this.fd);
  }

  private write(text: string): number {
    const bytes = Buffer.from(text);
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.fd, bytes, done, bytes.length - done, this.held ? this.position + done : null);
    return bytes.length;
  }

  private release(): void {
    this.held?.release();
    if (this.fd >= 0) closeSync(this.fd);
    this.fd = -1;
  }
}
