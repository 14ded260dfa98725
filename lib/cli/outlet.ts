import { fstatSync, statSync, writeSync } from 'node:fs';
import { codeOf } from '../errors/clpr-error.js';

/** This much fits in any pipe, so writing it cannot wait for the reader. */
const DIRECT_BYTES = 4096;
const COPY_BYTES = 2 ** 16;

/** Stdout or stderr. Node's stream takes milliseconds to make, so a file, or the first few bytes, go without it. */
export class Outlet {
  writes = 0;
  private readonly descriptor: PropertyDescriptor | undefined;
  private made: NodeJS.WriteStream | undefined;
  private kind: 'file' | 'device' | 'pipe' | undefined;
  private directBytes = 0;
  private unwritten = 0;
  private readonly copy = Buffer.allocUnsafeSlow(COPY_BYTES);
  private waiting: (() => void)[] = [];

  constructor(
    private readonly fd: 1 | 2,
    private readonly onError: (error: unknown) => void,
  ) {
    this.descriptor = Object.getOwnPropertyDescriptor(process, fd === 1 ? 'stdout' : 'stderr');
  }

  get stream(): NodeJS.WriteStream {
    if (this.made) return this.made;
    this.made = (this.descriptor?.get?.call(process) ?? this.descriptor?.value) as NodeJS.WriteStream;
    this.made.on('error', this.onError);
    return this.made;
  }

  get isTerminal(): boolean {
    return this.whatItIs() === 'device' && this.stream.isTTY;
  }

  get isPipe(): boolean {
    return this.whatItIs() === 'pipe';
  }

  /** Bytes are waiting for the reader. */
  get busy(): boolean {
    return this.made !== undefined && this.made.writableLength > 0 && !this.made.destroyed;
  }

  /** The bytes need hold only during the call. */
  write(data: Uint8Array | string): void {
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    this.writes++;
    const fits = !this.made && this.isPipe && this.directBytes + bytes.length <= DIRECT_BYTES;
    const done = this.whatItIs() === 'file' || fits ? this.writeDirectly(bytes) : 0;
    if (done === bytes.length) return;
    const rest = bytes.subarray(done);
    // One buffer serves all writes that the reader keeps up with, so a flood of output makes no garbage.
    const reuses = typeof data !== 'string' && !this.busy && rest.length <= COPY_BYTES;
    if (reuses) this.copy.set(rest);
    this.unwritten++;
    this.stream.write(reuses ? this.copy.subarray(0, rest.length) : Buffer.from(rest), this.onWritten);
  }

  /** Calls back once all that was written so far has gone. */
  whenIdle(callback: () => void): void {
    this.waiting.push(callback);
    if (this.unwritten > 0) return;
    // For what others wrote to the stream.
    this.unwritten++;
    this.stream.write('', this.onWritten);
  }

  private readonly onWritten = (): void => {
    if (--this.unwritten === 0) for (const callback of this.waiting.splice(0)) callback();
  };

  private writeDirectly(bytes: Uint8Array): number {
    let done = 0;
    try {
      while (done < bytes.length) done += writeSync(this.fd, bytes, done);
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return done;
      this.onError(error);
    }
    this.directBytes += bytes.length;
    return bytes.length;
  }

  private whatItIs(): NonNullable<Outlet['kind']> {
    if (this.kind) return this.kind;
    const info = fstatSync(this.fd);
    const isDevice =
      info.isCharacterDevice() && info.rdev !== statSync('/dev/null', { throwIfNoEntry: false })?.rdev;
    this.kind = isDevice ? 'device' : info.isFIFO() || info.isSocket() ? 'pipe' : 'file';
    return this.kind;
  }
}
