import { output } from '../output.js';
import { appendTo, type Spool, type Storage } from './spool.js';

const NEWLINE = 0x0a;

/** The output of one attempt at a command, or a part of it that is printed in one piece. */
export class Printout {
  heading: Buffer | undefined;
  tag: Buffer | undefined;
  /** How many of its streams, stdout first, may be printed before it is complete. */
  live = 0;
  complete = false;
  onPrinted: (() => void) | undefined;
  next: Printout | undefined;
  /** By descriptor, less one. */
  readonly spools: (Spool | undefined)[] = [undefined, undefined];
  readonly midLine: boolean[] = [false, false];

  clear(): void {
    this.heading = undefined;
    for (const spool of this.spools) spool?.clear();
  }
}

function withTags(bytes: Buffer, tag: Buffer, midLine: boolean): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length; ) {
    const end = bytes.indexOf(NEWLINE, at) + 1 || bytes.length;
    if (at > 0 || !midLine) parts.push(tag);
    parts.push(bytes.subarray(at, end));
    at = end;
  }
  return Buffer.concat(parts);
}

/** Prints printouts one after another, no faster than they are read. */
export class Printer {
  /** It is waiting for the reader. */
  blocked = false;
  private first: Printout | undefined;
  private last: Printout | undefined;
  private printing = false;

  constructor(
    private readonly storage: Storage,
    /** Called when the reader has caught up. */
    private readonly onUnblocked: () => void,
  ) {}

  get empty(): boolean {
    return this.first === undefined && !this.blocked;
  }

  add(printout: Printout): void {
    if (this.last) this.last.next = printout;
    else this.first = printout;
    this.last = printout;
  }

  /** Throws CLPR_LIMIT if the disk is full. */
  write(printout: Printout, fd: 1 | 2, bytes: Buffer): void {
    const isDue = printout === this.first && fd <= printout.live && !printout.heading;
    if (isDue && !printout.spools[fd - 1]?.size && !this.isBlocked()) this.emit(printout, fd, bytes);
    else appendTo(printout.spools, fd, bytes, this.storage);
  }

  /** For a printout that is not in line: its whole lines go ahead of it. */
  writeLines(printout: Printout, fd: 1 | 2, bytes: Buffer): void {
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      const lines = Object.assign(new Printout(), { tag: printout.tag, complete: true });
      lines.spools[fd - 1] = printout.spools[fd - 1];
      printout.spools[fd - 1] = undefined;
      this.write(lines, fd, bytes.subarray(0, end));
      this.add(lines);
    }
    if (end < bytes.length) this.write(printout, fd, bytes.subarray(end));
  }

  /** Prints all that is due. */
  print(): void {
    if (this.printing) return;
    this.printing = true;
    try {
      for (let printout = this.first; printout && this.drain(printout); printout = this.first) {
        this.first = printout.next;
        if (!this.first) this.last = undefined;
        printout.next = undefined;
        printout.onPrinted?.();
      }
    } finally {
      this.printing = false;
    }
  }

  /** Returns true if all of it has been printed. */
  private drain(printout: Printout): boolean {
    const { complete, heading, spools } = printout;
    const streams = complete ? 2 : printout.live;
    if (heading && streams > 0) {
      if (this.isBlocked()) return false;
      output.bytes(heading);
      printout.heading = undefined;
    }
    for (let index = 0; index < streams; index++) {
      for (const spool = spools[index]; spool?.size; this.emit(printout, (index + 1) as 1 | 2, spool.shift()))
        if (this.isBlocked()) return false;
    }
    return complete && !this.isBlocked();
  }

  private emit({ tag, midLine }: Printout, fd: 1 | 2, bytes: Buffer): void {
    if (bytes.length === 0) return;
    output.bytes(tag ? withTags(bytes, tag, midLine[fd - 1]) : bytes, fd);
    midLine[fd - 1] = bytes[bytes.length - 1] !== NEWLINE;
  }

  /** Any unwritten byte counts, or stderr could overtake stdout on the way to one reader. */
  private isBlocked(): boolean {
    if (this.blocked || !output.busy) return this.blocked;
    this.blocked = true;
    output.whenIdle(() => {
      this.blocked = false;
      this.onUnblocked();
    });
    return true;
  }
}
