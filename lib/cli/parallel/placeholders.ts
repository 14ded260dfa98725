// Finds {}, {.}, {2/}, {name} and the like in a text, and says what each stands for.

import { posix } from 'node:path';
import { invalid } from '../../errors/check.js';
import { escapeRegExp } from './bytes.js';
import type { FlagName } from './flags.js';
import { plusPlaceholder } from './plus.js';
import type { Settings } from './settings.js';
import type { Row } from './sources.js';

/** What a job's placeholders are filled from. */
export interface Filling {
  values: Row;
  /** How many of the values each row gave. */
  columns: number;
  seq: number;
  slot: number;
}

export interface Placeholder {
  /** It stands for every value of the job, not for one. */
  isList: boolean;
  fill(filling: Filling): Row;
}

export type Part = string | Placeholder;
type Change = (value: string) => string;

const basename: Change = (value) => value.slice(value.lastIndexOf('/') + 1);
const withoutExtension: Change = (value) => value.replace(/\.[^/.]*$/, '');

/** Each usual spelling, the flags that choose another, and what it does to a value. */
const CHANGES: [string, FlagName[], Change][] = [
  ['{}', ['I', 'replace'], (value) => value],
  ['{.}', ['extensionreplace'], withoutExtension],
  ['{/}', ['basenamereplace'], basename],
  ['{//}', ['dirnamereplace'], (value) => posix.dirname(value).replace(/(?<=.)\/+$/s, '')],
  ['{/.}', ['basenameextensionreplace'], (value) => withoutExtension(basename(value))],
];

export const EVERY_VALUE: Placeholder = ofValues((value) => value, 0);

/** `position` counts from 1, or back from -1. With 0 it stands for all the values. */
function ofValues(change: Change, position: number): Placeholder {
  if (position === 0) return { isList: true, fill: ({ values }) => values.map(change) };
  const fill = ({ values }: Filling): Row => {
    const value = values.at(position > 0 ? position - 1 : position);
    return value === undefined ? [] : [change(value)];
  };
  return { isList: false, fill };
}

export class Placeholders {
  /** A placeholder has been found that needs `total`. */
  needsTotal = false;
  total = 0;
  private readonly changes: Map<string, Change>;
  private readonly numbers: Map<string, (filling: Filling) => number | string>;
  private readonly pattern: RegExp;

  constructor(
    private readonly settings: Settings,
    private readonly names: Row,
  ) {
    this.changes = new Map(
      CHANGES.map(([usual, flags, change]) => [settings.value(...flags) || usual, change]),
    );
    this.numbers = new Map([
      [settings.value('seqreplace') || '{#}', ({ seq }: Filling): number => seq],
      [settings.value('slotreplace') || '{%}', ({ slot }: Filling): number => slot],
    ]);
    if (settings.has('plus')) {
      const pad = (number: number, most: number): string =>
        String(number).padStart(Number.isFinite(most) ? String(most).length : 1, '0');
      this.numbers.set('{##}', () => this.total).set('{slot}', ({ slot }) => slot);
      this.numbers.set('{0#}', ({ seq }) => pad(seq, this.total));
      this.numbers.set('{0%}', ({ slot }) => pad(slot, settings.width));
    }
    const spellings = [...this.changes.keys(), ...this.numbers.keys()].sort((a, b) => b.length - a.length);
    this.pattern = new RegExp(`${spellings.map(escapeRegExp).join('|')}|\\{[^{}]*\\}`, 'g');
  }

  parse(text: string): Part[] {
    if (/\{=.*=\}/s.test(text)) throw invalid('clpr parallel does not support {= perl expression =}.');
    const parts: Part[] = [];
    let done = 0;
    for (let match = this.pattern.exec(text); match; match = this.pattern.exec(text)) {
      const placeholder = this.find(match[0]);
      if (placeholder) {
        parts.push(text.slice(done, match.index), placeholder);
        done = this.pattern.lastIndex;
      } else this.pattern.lastIndex = match.index + 1;
    }
    return [...parts, text.slice(done)].filter((part) => part !== '');
  }

  private find(written: string): Placeholder | undefined {
    const number = this.numbers.get(written);
    if (number) {
      this.needsTotal ||= written === '{##}' || written === '{0#}';
      return { isList: false, fill: (filling) => [String(number(filling))] };
    }
    const whole = this.changes.get(written);
    if (whole) return ofValues(whole, 0);
    for (const [index, name] of this.names.entries()) {
      const change = written.startsWith(`{${name}`) && this.changes.get(`{${written.slice(name.length + 1)}`);
      if (change) return ofValues(change, index + 1);
    }
    const [, position = '0', rest] = /^\{(-?\d+)?(.*)\}$/s.exec(written) ?? [];
    const change =
      this.changes.get(`{${rest}}`) ?? (this.settings.has('plus') ? plusPlaceholder(rest) : undefined);
    return change && ofValues(change, Number(position));
  }
}
