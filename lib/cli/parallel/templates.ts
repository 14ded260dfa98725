// Fills the placeholders of the command, and of a tag or a path.

import { EVERY_VALUE, type Filling, type Part, type Placeholder, type Placeholders } from './placeholders.js';
import { quote } from './quote.js';
import type { Settings } from './settings.js';
import { joinLine, type Piece } from './shell-line.js';

/** Stands between two values that one placeholder gave. */
const GAP = Symbol('gap');
type Filled = string | typeof GAP | { value: string; from: Placeholder };

export const isPlaceholder = (part: Part): part is Placeholder => typeof part !== 'string';

/** Cuts the parts at blanks, into the stretches that -X repeats. */
function splitAtBlanks(parts: Part[]): Part[][] {
  const stretches: Part[][] = [[]];
  for (const part of parts.flatMap((each): Part[] =>
    isPlaceholder(each) ? [each] : each.split(/([ \t\n]+)/),
  )) {
    if (typeof part === 'string' && /^[ \t\n]/.test(part)) stretches.push([part], []);
    else if (part !== '') stretches.at(-1)?.push(part);
  }
  return stretches;
}

/** With `inContext`, a stretch that holds {} is repeated for each value. */
function fill(stretches: Part[][], filling: Filling, inContext: boolean): Filled[] {
  const filled: Filled[] = [];
  for (const stretch of stretches) {
    const lists = stretch.map((part) => (isPlaceholder(part) ? part.fill(filling) : []));
    const repeats = inContext && stretch.some((part) => isPlaceholder(part) && part.isList);
    const rounds = repeats ? Math.max(filling.values.length, 1) : 1;
    for (let round = 0; round < rounds; round++) {
      if (round > 0) filled.push(GAP);
      for (const [index, part] of stretch.entries()) {
        if (!isPlaceholder(part)) {
          filled.push(part);
          continue;
        }
        const values = repeats && part.isList ? lists[index].slice(round, round + 1) : lists[index];
        for (const [at, value] of values.entries()) {
          if (at > 0) filled.push(GAP);
          filled.push({ value, from: part });
        }
      }
    }
  }
  return filled;
}

function repeatsContext(settings: Settings): boolean {
  return settings.has('X', 'max-replace-args') || (settings.has('L') && !settings.has('m', 'xargs'));
}

function asText(filled: Filled[], gap: string): string {
  return filled
    .map((piece) => (piece === GAP ? gap : typeof piece === 'string' ? piece : piece.value))
    .join('');
}

export type Template = (filling: Filling) => string;

/** For a tag or a path, where nothing is quoted. */
export function textTemplate(parts: Part[], settings: Settings): Template {
  const stretches = splitAtBlanks(parts);
  const inContext = repeatsContext(settings);
  return (filling) => asText(fill(stretches, filling, inContext), ' ');
}

export interface CommandTemplate {
  line: Template;
  /** About the length of `line`. Unlike it, this never throws. */
  length(filling: Filling): number;
}

export function commandTemplate(settings: Settings, placeholders: Placeholders): CommandTemplate {
  const quoted = settings.has('quote');
  const inContext = repeatsContext(settings);
  const texts = quoted || settings.command.length === 0 ? settings.command : [settings.command.join(' ')];
  const words = texts.map((text) => placeholders.parse(text));
  if (!words.flat().some(isPlaceholder) && (!settings.piped || settings.has('cat'))) {
    if (quoted || words.length === 0) words.push([EVERY_VALUE]);
    else words[0].push(' ', EVERY_VALUE);
  }
  const stretches = words.map(splitAtBlanks);

  if (quoted) {
    const line: Template = (filling) =>
      stretches
        .map((word) => fill(word, filling, inContext))
        .filter(
          (filled, index) => filled.length > 0 || filling.values.length > 0 || words[index].length === 0,
        )
        .flatMap((filled) => asText(filled, '\0').split('\0').map(quote))
        .join(' ');
    return { line, length: (filling) => line(filling).length };
  }

  // A placeholder that starts the command is the command. GNU parallel quotes nothing if one is in the first word.
  const [first, second] = words[0];
  const bare = isPlaceholder(first) || (/^[^ \t\n=]*$/.test(first) && typeof second === 'object');
  const pieces = (filling: Filling): Piece[] =>
    fill(stretches[0], filling, inContext).map((piece) => {
      if (typeof piece !== 'object') return piece === GAP ? ' ' : piece;
      return piece.from === first ? piece.value : { value: piece.value, bare };
    });
  return {
    line: (filling) => joinLine(pieces(filling)),
    length: (filling) =>
      pieces(filling).reduce(
        (sum, piece) => sum + (typeof piece === 'string' ? piece : quote(piece.value)).length,
        0,
      ),
  };
}
