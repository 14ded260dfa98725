import { closeSync, fdatasync, fstatSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { ignore } from '../../async/abort.js';
import { Timer } from '../../async/timer.js';
import { allocate, type Payload, SLAB_WORDS } from '../../codec/block.js';
import { invalid } from '../../errors/check.js';
import { ClprError } from '../../errors/clpr-error.js';
import { fileError } from '../../fs/file-error.js';
import type { HeldLock } from '../../lock/claim.js';
import { lockOwner, tryLock } from '../../lock/lock.js';
import { FIRST_LINE, HEADER_WORDS, LARGEST_CALL, putRecord } from './format.js';
import { KeyIndex } from './key-index.js';
import { JournalReader } from './reader.js';

const SYNC_INTERVAL = 1000;

function lockJournal(path: string): HeldLock {
  // The file itself, so that no lock file is left beside it.
  const held = tryLock(path, { lockFile: path });
  if (held) return held;
  const pid = lockOwner(path, { lockFile: path });
  const message = `The journal ${path} is in use by ${pid ? `process ${pid}` : 'another run'}. Wait for that run to end, or use another path.`;
  throw new ClprError('CLPR_CONCURRENT_ACCESS', message, { pid });
}

/** The results of a batch, on disk. One run has it at a time. */
export class Journal {
  private readonly held: HeldLock;
  private readonly fd: number = -1;
  private readonly index = new KeyIndex();
  private readonly reader: JournalReader;
  private readonly slab = allocate(SLAB_WORDS);
  private unwritten = 0;
  private failure: ClprError | undefined;
  private syncTimer: Timer | undefined;
  private syncing: Promise<void> = Promise.resolve();

  /** Drops a torn last record. Throws CLPR_BAD_DATA for other damage, before any change to the file. */
  constructor(private readonly path: string) {
    this.held = lockJournal(path);
    try {
      this.fd = openSync(path, 'a+');
      const info = fstatSync(this.fd);
      if (!info.isFile())
        throw invalid(`The journal ${path} must be a regular file, but is a device or a pipe.`);
      this.reader = new JournalReader(path, this.fd, info.size);
      const whole = this.reader.scan(this.index);
      if (whole < info.size) ftruncateSync(this.fd, whole);
      if (whole === 0) this.write(Buffer.from(FIRST_LINE), FIRST_LINE.length);
      this.flush();
    } catch (error) {
      this.release();
      throw fileError('open the journal', path, error);
    }
  }

  /** Each stored result is given once, so an input that appears twice needs two. */
  take(key: string): Payload | undefined {
    const offset = this.index.take(key);
    try {
      return offset === undefined ? undefined : this.reader.valueAt(offset);
    } catch (error) {
      throw fileError('read the journal', this.path, error);
    }
  }

  /** The record is in the file after the next `flush`. */
  append(key: string, value: Payload): void {
    const count = HEADER_WORDS + value.end - value.start;
    if (this.unwritten + count > this.slab.words.length) this.writeSlab();
    if (count <= this.slab.words.length) {
      putRecord(this.slab.words, this.unwritten, key, value);
      this.unwritten += count;
    } else {
      const large = allocate(count);
      putRecord(large.words, 0, key, value);
      this.write(large.bytes, count * 4);
    }
  }

  /** Throws if any record so far could not be written. */
  flush(): void {
    if (this.unwritten > 0) this.writeSlab();
    if (this.failure) throw this.failure;
  }

  /** Never rejects: whatever was yielded had been flushed. */
  async close(): Promise<void> {
    if (this.unwritten > 0) this.writeSlab();
    if (this.syncTimer) this.sync();
    // Now, so that the next run need not wait for the disk.
    this.held.release();
    await this.syncing;
    this.release();
  }

  private release(): void {
    if (this.fd >= 0) closeSync(this.fd);
    this.held.release();
  }

  private writeSlab(): void {
    this.write(this.slab.bytes, this.unwritten * 4);
    this.unwritten = 0;
  }

  private write(bytes: Buffer, length: number): void {
    // Nothing may follow a torn record, or it would be damage.
    if (this.failure) return;
    try {
      for (let done = 0; done < length; )
        done += writeSync(this.fd, bytes, done, Math.min(length - done, LARGEST_CALL));
    } catch (error) {
      this.fail(error);
    }
    this.syncTimer ??= new Timer(SYNC_INTERVAL, () => this.sync()).unref();
  }

  private fail(error: unknown): void {
    this.failure ??= fileError('write the journal', this.path, error);
    this.failure.message += ' The batch will resume from the results that it holds.';
  }

  private sync(): void {
    this.syncTimer?.cancel();
    this.syncTimer = undefined;
    const synced = (): Promise<void> =>
      new Promise((done) =>
        fdatasync(this.fd, (error) => {
          // Some file systems report a full disk only here; others cannot sync at all.
          if (error && error.code !== 'EINVAL' && !this.failure) this.fail(error);
          done();
        }),
      );
    this.syncing = this.syncing.then(synced).catch(ignore);
  }
}
