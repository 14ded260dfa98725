import { adviceFor, isRefusal, wordsOf } from './refusals.js';

/** For how many sweeps in a row a caller's queue could make no progress, and why. */
export class Outage {
  private sweeps = 0;
  private failed = false;
  private refusal: { what: string; fix: string } | undefined;

  onError(error: unknown): void {
    this.failed = true;
    // A refusal is often followed by a closed socket, which says less.
    if (isRefusal(error)) this.refusal = { what: `: ${wordsOf(error)}`, fix: adviceFor(error) };
  }

  onWorkerRefused(words: string): void {
    this.failed = true;
    this.refusal = { what: ` from its workers: ${words}`, fix: 'Check their logs and their permissions.' };
  }

  /** A task has ended. A full Redis, for one, can still finish tasks and so make room. */
  onProgress(): void {
    this.sweeps = 0;
  }

  /** Call it at each sweep. Returns the length of the outage, in sweeps. */
  count(answered: boolean): number {
    if (answered && !this.failed) {
      this.sweeps = 0;
      this.refusal = undefined;
    } else this.sweeps++;
    this.failed = false;
    return this.sweeps;
  }

  describe(milliseconds: number): [what: string, fix: string] {
    const more = 'Raise "reconnectTimeout" to wait longer. A journal lets a batch resume.';
    if (!this.refusal) return [`has not answered for ${milliseconds} ms`, `Check that it runs. ${more}`];
    return [`has refused commands for ${milliseconds} ms${this.refusal.what}`, `${this.refusal.fix} ${more}`];
  }
}
