// Decides where one command ends and the next begins. A scanner writes each item straight into `bytes`.

import { type Limits, POINTER_BYTES } from './limits.js';
import type { Settings } from './settings.js';
import { XargsError } from './status.js';

function packLatin1(words: readonly string[]): Buffer {
  return Buffer.from(`${words.join('\0')}\0`, 'latin1');
}

export class CommandBuilder {
  /** The command so far, with a NUL after each word, and then the item that is being read. */
  readonly bytes: Buffer;
  readonly longestItem: number;
  /** Where the item that is being read starts. */
  start: number;
  /** Whole commands, for the caller to take. */
  readonly ready: Buffer[] = [];
  private readonly fixedBytes: number;
  private readonly mostItems: number;
  private readonly mostLines: number;
  private readonly chars: number;
  private readonly withPointers: number;
  private readonly placeholder: string | undefined;
  /** Of NUL bytes in items, and of what followed them. No program can receive them, but they count as length. */
  private droppedBytes = 0;
  private items = 0;
  private lines = 0;
  private madeAny = false;

  constructor(
    private readonly settings: Settings,
    { chars, withPointers }: Limits,
  ) {
    const { command, grouping } = settings;
    this.placeholder = grouping.by === 'replacing' ? grouping.placeholder : undefined;
    this.mostItems = grouping.by === 'items' ? grouping.count : Number.POSITIVE_INFINITY;
    this.mostLines = grouping.by === 'lines' ? grouping.count : Number.POSITIVE_INFINITY;
    this.chars = chars;
    this.withPointers = withPointers - command.length * POINTER_BYTES;
    const fixed = this.placeholder === undefined ? packLatin1(command) : Buffer.alloc(0);
    if (fixed.length > chars) throw this.tooLong('The command');
    this.bytes = Buffer.allocUnsafeSlow(2 * chars + 1);
    this.start = this.fixedBytes = fixed.copy(this.bytes);
    this.longestItem = chars - fixed.length - 1;
  }

  /** Takes the bytes from `start` to `end` as an item, and moves `start` to where the next goes. */
  addItem(end: number, dropped: number): void {
    if (this.placeholder !== undefined) {
      this.replace(this.placeholder, this.bytes.toString('latin1', 0, end));
      return;
    }
    const tooLong = end + dropped + this.droppedBytes >= this.chars;
    if (tooLong && this.mustNotSplit) throw this.tooLong('A command');
    const full = tooLong || (this.items > 0 && end + (this.items + 1) * POINTER_BYTES >= this.withPointers);
    const at = full ? this.moveToNextCommand(end) : end;
    this.bytes[at] = 0;
    this.start = at + 1;
    this.droppedBytes += dropped;
    if (++this.items >= this.mostItems) this.endCommand();
  }

  endLine(): void {
    if (++this.lines >= this.mostLines) this.endCommand();
  }

  endInput(): void {
    const runsEmpty = !this.madeAny && !this.settings.skipIfEmpty && this.placeholder === undefined;
    if (this.items > 0 || runsEmpty) this.endCommand();
  }

  /** After a fault in the input. The items before it still run, unless only full commands may. */
  abandon(): void {
    if (this.items > 0 && !this.settings.exitIfTooLong && this.settings.grouping.by !== 'lines')
      this.endCommand();
  }

  tooLong(subject: string): XargsError {
    return new XargsError(
      `${subject} does not fit in the ${this.chars} bytes that a command may have. See -s.`,
    );
  }

  private get mustNotSplit(): boolean {
    const { grouping, exitIfTooLong } = this.settings;
    return grouping.by === 'lines' || (grouping.by === 'items' && exitIfTooLong === true);
  }

  /** Ends the command before the item that is being read, and returns where that item now ends. */
  private moveToNextCommand(end: number): number {
    const { start } = this;
    this.endCommand();
    this.bytes.copyWithin(this.start, start, end);
    return this.start + end - start;
  }

  private endCommand(): void {
    this.ready.push(Buffer.from(this.bytes.subarray(0, this.start)));
    this.start = this.fixedBytes;
    this.items = this.lines = this.droppedBytes = 0;
    this.madeAny = true;
  }

  private replace(placeholder: string, item: string): void {
    const [program, ...rest] = this.settings.command;
    if (placeholder === '' && rest.some((word) => word !== ''))
      throw new XargsError('-I needs a text to replace.');
    const fill = (word: string): string => (word === placeholder ? item : word.split(placeholder).join(item));
    // The program's name is left as it is, so that the input cannot choose what runs.
    const argv = packLatin1([program, ...rest.map(fill)]);
    if (argv.length > this.chars) throw this.tooLong('A command');
    this.ready.push(argv);
  }
}
