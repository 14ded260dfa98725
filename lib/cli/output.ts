import { ignore } from '../async/abort.js';
import { codeOf } from '../errors/clpr-error.js';
import { fileError } from '../fs/file-error.js';
import { complain } from './messages.js';

export const Exit = { ok: 0, failed: 1, wrongUse: 2 } as const;

const GATHER_LIMIT = 2 ** 16;

/** The data on stdout. Lines that are ready together go out in one write. */
class Output {
  readonly stream: NodeJS.WriteStream = process.stdout;
  private text = '';
  private due = false;

  constructor() {
    process.stderr.on('error', ignore);
    this.stream.on('error', (error) => {
      // The reader has all that it wants, as `head` does.
      if (codeOf(error) === 'EPIPE') process.exit();
      complain(fileError('write to', 'stdout', error).message);
      process.exit(Exit.failed);
    });
  }

  /** From here on, whatever else this process prints goes to stderr. */
  reserve(): void {
    Object.defineProperty(process, 'stdout', { configurable: true, get: () => process.stderr });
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

  bytes(bytes: Uint8Array): void {
    this.flush();
    if (bytes.length > 0) this.stream.write(bytes);
  }

  flush(): void {
    if (this.text !== '') this.stream.write(this.text);
    this.text = '';
  }

  /** Set while the reader is behind. */
  get backlog(): Promise<void> | undefined {
    const full = [this.stream, process.stderr].find((stream) => stream.writableNeedDrain);
    return full && written(full);
  }

  async drained(): Promise<void> {
    this.flush();
    await written(this.stream);
    await written(process.stderr);
  }

  async exit(): Promise<never> {
    await this.drained();
    return process.exit();
  }
}

/** Waits a turn more, in which a failed write is reported. */
function written(stream: NodeJS.WriteStream): Promise<void> {
  return new Promise((done) => {
    if (stream.writableLength === 0) setImmediate(done);
    else stream.write('', () => setImmediate(done));
  });
}

export const output: Output = new Output();
