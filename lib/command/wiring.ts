import { invalid } from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import type { SpawnOptions, Stdio } from './options.js';

const NULL_DEVICE = -1;

function isPipe(stdio: Stdio | 'tee'): boolean {
  return stdio === 'pipe' || stdio === 'tee';
}

/** A command that prints where this process cannot see it would be ended as silent. */
function checkWatchable(...outputs: (Stdio | 'tee')[]): void {
  if (outputs.some(isPipe) && outputs.every((stdio) => isPipe(stdio) || stdio === 'ignore')) return;
  throw invalid(
    `Option "inactivityTimeout" sees only output that goes to a pipe, but stdout and stderr are ${outputs.map(show).join(' and ')}. ` +
      "Use 'pipe', or 'tee' to show the output too.",
  );
}

/** The descriptors of a pipeline's standard streams, and of the pipes between its stages. */
export class Wiring {
  /** Our ends of stdin, stdout and stderr, where they are pipes. The caller closes them. */
  readonly ours: (number | undefined)[] = [undefined, undefined, undefined];
  /** Each stage's three descriptors. */
  readonly stages: number[][] = [];
  private readonly theirs: number[] = [];

  /** Throws the system's error, with nothing left open. */
  constructor(stageCount: number, options: SpawnOptions, defaultStdin: Stdio) {
    const {
      input,
      stdin = input === undefined ? defaultStdin : 'pipe',
      stdout = 'pipe',
      stderr = 'pipe',
    } = options;
    if (input !== undefined && stdin !== 'pipe') {
      throw invalid(
        `Option "input" needs "stdin" to be 'pipe', but got ${show(stdin)}. Leave one of them out.`,
      );
    }
    if (options.inactivityTimeout !== undefined)
      checkWatchable(stdout, stderr === 'stdout' ? stdout : stderr);
    // Before any pipe is made, which could take the number of one that is not open.
    for (const given of [stdin, stdout, stderr])
      if (typeof given === 'number') addon().setBlocking(given, true);
    try {
      let from = this.connect(0, stdin);
      const last = this.connect(1, stdout);
      const errors = stderr === 'stdout' ? last : this.connect(2, stderr);
      for (let stage = 1; stage < stageCount; stage++) {
        const [read, write] = addon().pipe();
        this.theirs.push(read, write);
        this.stages.push([from, write, errors]);
        from = read;
      }
      this.stages.push([from, last, errors]);
    } catch (error) {
      this.closeTheirs();
      for (const fd of this.ours) if (fd !== undefined) addon().close(fd);
      throw error;
    }
  }

  get readsTerminal(): boolean {
    const [stdin] = this.stages[0];
    return stdin !== NULL_DEVICE && addon().isTerminal(stdin);
  }

  /** Once the stages have their copies. */
  closeTheirs(): void {
    for (const fd of this.theirs.splice(0)) addon().close(fd);
  }

  private connect(target: number, stdio: Stdio | 'tee'): number {
    if (typeof stdio === 'number') return stdio;
    if (!isPipe(stdio)) return stdio === 'inherit' ? target : NULL_DEVICE;
    const [read, write] = addon().pipe();
    const [ours, theirs] = target === 0 ? [write, read] : [read, write];
    this.ours[target] = ours;
    this.theirs.push(theirs);
    return theirs;
  }
}
