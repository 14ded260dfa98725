// Turns the text and the values of an `sh` template into a program and its arguments.

import { invalid } from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import type { Argv } from './options.js';

type Piece = string | Uint8Array;

const PIPELINE = 'Use pipeline() to join commands.';
const SEQUENCE = 'Await one command after the other.';
const REDIRECT = 'Use the options "input", "stdin", "stdout" and "stderr".';
const VALUE = 'Put a value of the template there.';

/** What a shell would act on, as it starts the rest of the text, and what to do in its place. */
type Syntax = [pattern: RegExp, advice: string];
const EXPANSION: Syntax = [/^(\$[\w{(@*#?!$-]|`)/, VALUE];
const ANYWHERE: Syntax[] = [
  [/^(&&|\|\||;)/, SEQUENCE],
  [/^\|/, PIPELINE],
  [/^&?[<>]+/, REDIRECT],
  [/^&/, 'Use spawn() to run a command in the background.'],
  [/^[()]/, SEQUENCE],
  EXPANSION,
  [/^\$['"]/, VALUE],
  [/^([*?]|\[(?=\S+\])|\{(?=[^\s{}'"]*(,|\.\.)[^\s{}'"]*\}))/, 'Pass the names as an array.'],
];
const STARTING_WORD: Syntax[] = [[/^~/, 'Use os.homedir().'], [/^#/, 'Leave the comment out.'], ...ANYWHERE];
const STARTING_COMMAND: Syntax[] = [[/^[A-Za-z_]\w*=/, 'Use the option "env".'], ...STARTING_WORD];

function refuseSyntax(text: string, kinds: Syntax[]): void {
  for (const [pattern, advice] of kinds) {
    const found = pattern.exec(text)?.[0];
    if (found === undefined) continue;
    throw invalid(
      `sh runs no shell, so ${show(found)} would not do what it does in one. ${advice} ` +
        'To pass it to the program as it is, put it in single quotes.',
    );
  }
}

function toPiece(value: unknown): Piece {
  if (typeof value === 'string' || value instanceof Uint8Array) return value;
  if (Number.isFinite(value) || typeof value === 'bigint') return String(value);
  const { stdout, then } = Object(value) as { stdout?: unknown; then?: unknown };
  if (typeof stdout === 'string' || stdout instanceof Uint8Array) {
    // As `$(...)` does, whether or not the result was trimmed.
    let end = stdout.length;
    while (stdout[end - 1] === '\n' || stdout[end - 1] === 0x0a) end--;
    return stdout.slice(0, end);
  }
  throw invalid(
    typeof then === 'function'
      ? 'A value given to sh is a promise. Await it first.'
      : `A value given to sh must be a string, a number, bytes, a command's result or an array of those, but got ${show(value)}.`,
  );
}

class Words {
  private readonly words: Piece[] = [];
  /** The word so far. It has no pieces between words. */
  private readonly pieces: Piece[] = [];
  private quote: string | undefined;

  addText(text: string): void {
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (character === '\\' && this.escapes(text.slice(at + 1))) {
        if (text[++at] !== '\n') this.pieces.push(text[at]);
      } else if (character === this.quote) this.quote = undefined;
      else if (this.quote) {
        if (this.quote === '"') refuseSyntax(text.slice(at), [EXPANSION]);
        this.pieces.push(character);
      } else if (character === '"' || character === "'") {
        this.quote = character;
        this.pieces.push('');
      } else if (' \t\n'.includes(character)) this.endWord();
      else {
        const starting = this.words.length === 0 ? STARTING_COMMAND : STARTING_WORD;
        refuseSyntax(text.slice(at), this.pieces.length > 0 ? ANYWHERE : starting);
        this.pieces.push(character);
      }
    }
  }

  addValue(value: unknown, endsWord: boolean): void {
    if (!Array.isArray(value)) this.pieces.push(toPiece(value));
    else if (this.pieces.length === 0 && endsWord) for (const item of value) this.words.push(toPiece(item));
    else {
      throw invalid(
        `An array given to sh is several arguments, so it needs a space on each side and no quotes: ${show(value)}. ` +
          'Use map() to add text to each, or join() to make one.',
      );
    }
  }

  finish(): Argv {
    if (this.quote)
      throw invalid(`The command given to sh opens a ${this.quote} quote, and never closes it.`);
    this.endWord();
    if (!this.words[0]?.length) throw invalid('sh needs a program to run, as in sh`ls -l`.');
    return this.words;
  }

  /** A shell's rules, but JavaScript needs a backslash before a backtick or a placeholder in single quotes too. */
  private escapes(rest: string): boolean {
    if (!this.quote) return rest !== '';
    return (this.quote === '"' ? /^["\\$`\n]/ : /^(`|\$\{)/).test(rest);
  }

  private endWord(): void {
    const pieces = this.pieces.splice(0);
    if (pieces.length === 0) return;
    // Characters are joined first, as the halves of a surrogate pair have no bytes of their own.
    const runs: Piece[] = [];
    for (const piece of pieces) {
      const joins = typeof piece === 'string' && typeof runs.at(-1) === 'string';
      runs.push(joins ? `${runs.pop()}${piece}` : piece);
    }
    this.words.push(runs.length === 1 ? runs[0] : Buffer.concat(runs.map((run) => Buffer.from(run))));
  }
}

/** `texts` are the template's raw strings, so that a backslash means what it does in a shell. */
export function templateWords(texts: readonly string[], values: readonly unknown[]): Argv {
  const words = new Words();
  words.addText(texts[0]);
  for (const [index, value] of values.entries()) {
    const next = texts[index + 1];
    words.addValue(value, next === '' ? index === values.length - 1 : /^(\\\n)*[ \t\n]/.test(next));
    words.addText(next);
  }
  return words.finish();
}
