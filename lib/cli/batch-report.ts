// What `clpr run` and `clpr each` say on stderr about a batch.

import { showProgress } from '../batch/progress.js';
import { formatCount, Tally } from '../batch/tally.js';
import { escapeControls } from './escape.js';
import type { BatchFlags } from './flags.js';
import { complain, errors, paint, say } from './messages.js';
import { Exit, output } from './output.js';

const INPUT_SHOWN = 120;

export class BatchReport {
  readonly tally = new Tally();

  constructor(private readonly flags: BatchFlags & { tty?: boolean }) {}

  /** Returns a function that removes the bar, or nothing if there is none. */
  showBar(total: () => number | undefined): (() => void) | undefined {
    const { quiet, tty } = this.flags;
    // A prompt, or the program at the end of the pipe, would print over it.
    if (quiet || tty || output.outlet.isPipe || !errors.isTerminal) return undefined;
    return showProgress(this.tally, total, output.outlet.stream);
  }

  failure(file: string, line: number, input: string, cause: string): void {
    const shown = escapeControls(input.length > INPUT_SHOWN ? `${input.slice(0, INPUT_SHOWN)}...` : input);
    output.flush();
    complain(`${file}, line ${line} (${shown}): ${cause}`);
    process.exitCode = Exit.failed;
  }

  interrupted(): void {
    const { journal } = this.flags;
    const howToResume =
      journal === undefined
        ? 'To be able to resume a batch, run it with --journal FILE.'
        : `To resume, run the same command again, with --journal ${escapeControls(journal)}.`;
    output.flush();
    if (errors.isTerminal) errors.write('\r\x1b[K');
    say(`Interrupted: ${this.counts()}. ${howToResume}`);
  }

  summary(): void {
    const stopped = this.flags.failFast && this.tally.failed > 0 ? '; stopped at the first failure' : '';
    if (!this.flags.quiet) say(`${this.counts()}${stopped}.`);
  }

  private counts(): string {
    const { succeeded, failed, replayed, elapsed } = this.tally;
    const stored = replayed > 0 ? ` (${formatCount(replayed)} from the journal)` : '';
    const counts = `${formatCount(succeeded)} succeeded${stored}, ${formatCount(failed)} failed`;
    return `${paint(failed > 0 ? 'red' : 'green', counts)}, in ${(elapsed / 1000).toFixed(1)} s`;
  }
}
