import { codeOf } from '../errors/clpr-error.js';
import { fileError } from '../fs/file-error.js';
import { complain, errors } from './messages.js';
import { Outlet } from './outlet.js';

export const Exit = { ok: 0, failed: 1, wrongUse: 2 } as const;

const GATHER_LIMIT = 2 ** 16;
const READER_PATIENCE = 1000;

/** The data on stdout. Lines that are ready together go out in one write. */
class Output {
  /** The reader has all that it wants, as `head` does. */
  onBrokenPipe: () => never = () => process.exit();
  readonly outlet: Outlet = new Outlet(1, (error) => {
    if (codeOf(error) === 'EPIPE') this.onBrokenPipe();
    complain(fileError('write to', 'stdout', error).message);
    process.exit(Exit.failed);
  });
  private text = '';
  private due = false;

  /** From here on, whatever else this process prints goes to stderr. */
  reserve(): void {
    const { stream } = errors;
    Object.defineProperty(process, 'stdout', { configurable: true, get: () => stream });
  }

  line(text: string): void {
    this.text += `${text}\n`;
    if (this.text.length >= GATHER_LIMIT) this.flush();
    if (this.due) return;
    this.due = true;
    setImmediate(() => {
      this.due = false;
      this.flush();
    });
  }

  /** The bytes need hold only during the call. */
  bytes(bytes: Uint8Array, fd: 1 | 2 = 1): void {
    this.flush();
    if (bytes.length > 0) (fd === 1 ? this.outlet : errors).write(bytes);
  }

  flush(): void {
    if (this.text !== '') this.outlet.write(this.text);
    this.text = '';
  }

  /** The reader of stdout or stderr is behind. */
  get busy(): boolean {
    return this.outlet.busy || errors.busy;
  }

  /** Calls back when it no longer is. */
  whenIdle(callback: () => void): void {
    if (this.busy) (this.outlet.busy ? this.outlet : errors).whenIdle(() => this.whenIdle(callback));
    else callback();
  }

  /** Set while the reader is behind. */
  get backlog(): Promise<void> | undefined {
    return this.busy ? new Promise((done) => this.whenIdle(done)) : undefined;
  }

  async drained(): Promise<void> {
    this.flush();
    await this.backlog;
    // A turn more, in which a failed write is reported.
    await new Promise(setImmediate);
  }

  /** For after a signal: waits for the printing, unless the reader takes nothing for a second or two. */
  async unlessStuck(printing: Promise<unknown>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    let writes = -1;
    const stuck = new Promise<void>((done) => {
      timer = setInterval(() => {
        if (writes === this.outlet.writes + errors.writes) done();
        writes = this.outlet.writes + errors.writes;
      }, READER_PATIENCE);
    });
    await Promise.race([printing, stuck]);
    clearInterval(timer);
  }

  async exit(): Promise<never> {
    await this.drained();
    return process.exit();
  }
}

export const output: Output = new Output();
