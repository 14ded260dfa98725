// Turns the flags into what they mean together. Whatever is wrong with them is found here, before anything runs.

import { invalid } from '../../errors/check.js';
import { badValue, readAmount, readWidth } from './amounts.js';
import type { FlagName, Flags } from './flags.js';

/** One `:::` list, or one file of values. */
export interface Source {
  words?: string[];
  /** '-' is stdin. */
  file?: string;
  /** Paired with the source before it. */
  linked: boolean;
}

export class Settings {
  /** The words of the command. With none, each input is a command. */
  readonly command: string[] = [];
  readonly sources: Source[];
  readonly jobs: string;
  readonly width: number;
  /** The jobs get blocks of data, not arguments. */
  readonly piped: boolean;

  constructor(
    private readonly flags: Flags,
    words: readonly string[],
  ) {
    this.sources = flags.filter(([name]) => name === 'arg-file').map(([, file]) => ({ file, linked: false }));
    this.readWords(words);
    this.jobs = this.value('jobs') ?? (this.has('tty') ? '1' : '100%');
    this.width = readWidth(this.jobs);
    this.piped = this.has('pipe', 'pipe-part', 'cat');
    this.check();
  }

  has(...names: FlagName[]): boolean {
    return this.last(...names) !== undefined;
  }

  /** Which of these flags came last, and so overrides the others. */
  last(...names: FlagName[]): FlagName | undefined {
    return this.flags.findLast(([name]) => names.includes(name))?.[0];
  }

  value(...names: FlagName[]): string | undefined {
    return this.flags.findLast(([name]) => names.includes(name))?.[1];
  }

  amount(...names: FlagName[]): number | undefined {
    const [name, text] = this.flags.findLast(([flag]) => names.includes(flag)) ?? [];
    if (name === undefined || text === undefined) return undefined;
    if (name === 'max-lines') return readAmount('--max-lines', text || '1') || 1;
    return readAmount(name.length > 1 ? `--${name}` : `-${name}`, text);
  }

  get buffering(): 'group' | 'ungroup' | 'line-buffer' {
    const chosen = this.last('group', 'ungroup', 'line-buffer') ?? (this.has('tty') ? 'ungroup' : 'group');
    return chosen as 'group' | 'ungroup' | 'line-buffer';
  }

  private readWords(words: readonly string[]): void {
    const listMark = this.value('arg-sep') ?? ':::';
    const fileMark = this.value('arg-file-sep') ?? '::::';
    let add: (word: string) => unknown = (word) => this.command.push(word);
    for (const word of words) {
      if (word === listMark || word === `${listMark}+`) {
        const list: string[] = [];
        this.sources.push({ words: list, linked: word !== listMark });
        add = (value) => list.push(value);
      } else if (word === fileMark || word === `${fileMark}+`) {
        add = (file) => this.sources.push({ file, linked: word !== fileMark });
      } else add(word);
    }
  }

  private check(): void {
    const refuse = (wrong: boolean, message: string): void => {
      if (wrong) throw invalid(message);
    };
    const trim = this.value('trim') ?? 'n';
    if (!/^(n|l|r|lr|rl)$/.test(trim)) throw badValue('--trim', 'one of n, l, r, lr and rl', trim);
    refuse(this.value('delimiter') === '', 'clpr parallel does not support an empty --delimiter.');
    refuse(this.value('header') === '0', 'clpr parallel does not support --header 0.');
    refuse(this.has('resume') && !this.has('joblog', 'results'), '--resume needs --joblog or --results.');
    refuse(this.has('resume-failed') && !this.has('joblog', 'results'), '--resume-failed needs --joblog.');
    refuse(this.has('retry-failed') && !this.has('joblog'), '--retry-failed needs --joblog.');
    refuse(this.has('journal') && this.has('results'), '--journal cannot go with --results. Use --resume.');
    if (!this.piped) return;
    refuse(this.command.length === 0, '--pipe and --pipepart need a command to pipe into, such as cat.');
    refuse(this.has('csv'), 'clpr parallel does not support --csv with --pipe or --pipepart.');
    if (!this.has('pipe-part')) {
      refuse(this.sources.length > 0, '--pipe reads stdin. For a file, use --pipepart -a FILE.');
      return;
    }
    const hasFiles = this.sources.length > 0 && this.sources.every(({ file }) => file !== undefined);
    refuse(!hasFiles, '--pipepart needs files, given with -a or ::::.');
    refuse(
      this.has('max-replace-args', 'max-args', 'L', 'max-lines'),
      '--pipepart cannot count records. Use --pipe.',
    );
  }
}
