// What each flag of xargs means. Its strings have one character for each byte.

import { invalid } from '../../errors/check.js';
import { say } from '../messages.js';
import { SIZE_ADVICE, sizeInBytes } from '../size.js';
import { applyFlags, asText, type Flag } from './flag-syntax.js';
import { MOST_PROCESSES } from './limits.js';
import { XargsError } from './status.js';

/** What goes into one command. `-n`, `-L` and `-I` each replace the others. */
export type Grouping =
  { by: 'size' } | { by: 'items' | 'lines'; count: number } | { by: 'replacing'; placeholder: string };

export interface Settings {
  command: string[];
  grouping: Grouping;
  /** 0 means no limit. */
  processes: number;
  /** The byte that ends an item. Without one, blanks do, and quotes and backslashes are special. */
  delimiter?: number;
  endMarker?: string;
  inputFile?: string;
  maxChars?: number;
  exitIfTooLong?: boolean;
  skipIfEmpty?: boolean;
  verbose?: boolean;
  interactive?: boolean;
  openTerminal?: boolean;
  slotVariable?: string;
  showLimits?: boolean;
  journal?: string;
  trace?: string;
  maxMemory?: number;
}

export type Request = Settings | 'help' | 'version';

const ESCAPES: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, '\\': 92 };

function badValue(name: string, value: string, expected: string): XargsError {
  return new XargsError(`${name} needs ${expected}, but got ${JSON.stringify(asText(value))}.`);
}

function wholeNumber(value: string, name: string, least: number, most = Number.POSITIVE_INFINITY): number {
  if (!/^\s*[+-]?\d+$/.test(value)) throw badValue(name, value, 'a whole number');
  const number = Number(value);
  if (number < least) throw badValue(name, value, `${least} or more`);
  if (number > most) throw badValue(name, value, `${most} or less`);
  return number;
}

function delimiterByte(value: string, name: string): number {
  if (value.length === 1) return value.charCodeAt(0);
  if (value[0] === '\\' && value[1] in ESCAPES) return ESCAPES[value[1]];
  const [whole, hex, octal] = /^\\(?:x([\da-fA-F]*)|([0-7]+))$/.exec(value) ?? [];
  const byte = octal ? Number.parseInt(octal, 8) : Number.parseInt(hex || '0', 16);
  if (whole && byte <= 0xff) return byte;
  throw badValue(name, value, 'one byte, or an escape such as \\n, \\x1f or \\037');
}

function variableName(value: string, name: string): string {
  if (value === '' || value.includes('=')) throw badValue(name, value, 'the name of a variable');
  return asText(value);
}

function memoryLimit(value: string): number {
  const bytes = sizeInBytes(value);
  if (bytes === undefined)
    throw invalid(`--max-memory cannot be ${JSON.stringify(asText(value))}. ${SIZE_ADVICE}`);
  return bytes;
}

function filePath(value: string): string {
  if (value === '') throw invalid('--journal and --trace need the path of a file.');
  return asText(value);
}

function flagsFor(settings: Settings): Flag[] {
  let groupingFlag = '';
  const group = (grouping: Grouping, name: string): void => {
    const { by } = settings.grouping;
    // -I already takes one item for each command.
    if (by === 'replacing' && grouping.by === 'items' && grouping.count === 1) return;
    if (by !== 'size' && by !== grouping.by) say(`${groupingFlag} is ignored, as ${name} comes after it.`);
    settings.grouping = grouping;
    groupingFlag = name;
  };
  const byItems: Flag['apply'] = (value = '', name) =>
    group({ by: 'items', count: wholeNumber(value, name, 1) }, name);
  const byLines: Flag['apply'] = (value = '1', name) =>
    group({ by: 'lines', count: wholeNumber(value, name, 1) }, name);
  const replacing: Flag['apply'] = (placeholder = '{}', name) =>
    group({ by: 'replacing', placeholder }, name);
  const set =
    <Key extends keyof Settings>(
      key: Key,
      parse: (value: string, name: string) => Settings[Key],
    ): Flag['apply'] =>
    (value = '', name) => {
      settings[key] = parse(value, name);
    };
  const inputFile = set('inputFile', (value) => (value === '-' ? undefined : value));
  const on = (): boolean => true;
  const endMarker = set('endMarker', (value) => value || undefined);
  const processes = set('processes', (value, name) => wholeNumber(value, name, 0, MOST_PROCESSES));
  const maxChars = set('maxChars', (value, name) => wholeNumber(value, name, Number.NEGATIVE_INFINITY));
  return [
    { short: '0', long: 'null', apply: set('delimiter', () => 0) },
    { short: 'a', long: 'arg-file', value: 'required', apply: inputFile },
    { short: 'd', long: 'delimiter', value: 'required', apply: set('delimiter', delimiterByte) },
    { short: 'E', value: 'required', apply: endMarker },
    { short: 'e', long: 'eof', value: 'optional', apply: endMarker },
    { short: 'I', value: 'required', apply: replacing },
    { short: 'i', long: 'replace', value: 'optional', apply: replacing },
    { short: 'L', value: 'required', apply: byLines },
    { short: 'l', long: 'max-lines', value: 'optional', apply: byLines },
    { short: 'n', long: 'max-args', value: 'required', apply: byItems },
    { short: 'o', long: 'open-tty', apply: set('openTerminal', on) },
    { short: 'P', long: 'max-procs', value: 'required', apply: processes },
    { short: 'p', long: 'interactive', apply: set('interactive', on) },
    { short: 'r', long: 'no-run-if-empty', apply: set('skipIfEmpty', on) },
    { short: 's', long: 'max-chars', value: 'required', apply: maxChars },
    { short: 't', long: 'verbose', apply: set('verbose', on) },
    { short: 'x', long: 'exit', apply: set('exitIfTooLong', on) },
    { long: 'process-slot-var', value: 'required', apply: set('slotVariable', variableName) },
    { long: 'show-limits', apply: set('showLimits', on) },
    { long: 'journal', value: 'required', apply: set('journal', filePath) },
    { long: 'trace', value: 'required', apply: set('trace', filePath) },
    { long: 'max-memory', value: 'required', apply: set('maxMemory', memoryLimit) },
  ];
}

export function parseRequest(args: readonly string[]): Request {
  const settings: Settings = { command: ['echo'], grouping: { by: 'size' }, processes: 1 };
  const asked: Request[] = [];
  const ask = (long: 'help' | 'version'): Flag => ({ long, apply: () => asked.push(long) });
  try {
    const command = applyFlags(args, [...flagsFor(settings), ask('help'), ask('version')]);
    if (command.length > 0) settings.command = command;
  } catch (error) {
    // What follows --help or --version does not matter.
    if (asked.length === 0) throw error;
  }
  if (settings.endMarker !== undefined && settings.delimiter !== undefined)
    say('-E has no effect with -0 or -d.');
  return asked[0] ?? settings;
}
