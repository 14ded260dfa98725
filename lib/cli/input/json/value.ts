import { messageOf } from '../../../errors/clpr-error.js';
import { quote, type Report } from '../report.js';
import { countLineEnds } from '../text/lines.js';
import { isTooDeep, MAX_DEPTH } from './depth.js';

const MAY_NOT_FIT = /\d{16}|\d[eE]\+?\d{3}/;
const LONGEST_SEARCH = 1 << 20;

/** Parses one record, which starts on `line`. */
export function parseValue(text: string, line: number, report: Report, fix: string): unknown {
  if (isTooDeep(text)) {
    throw report.bad(line, `the record is nested more than ${MAX_DEPTH} levels deep. Flatten it.`);
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const message = messageOf(error);
    const at = text.includes('\n') ? faultOffset(text, message) : 0;
    const cause = message.replace(/( in JSON)? at position \d.*|, (\.\.\.)?".*/s, '');
    const excerpt = quote(
      text
        .slice(text.lastIndexOf('\n', at) + 1)
        .trimStart()
        .split('\n', 1)[0],
    );
    throw report.bad(
      line + countLineEnds(text.slice(0, at)),
      `${excerpt} is not valid JSON (${cause}). ${fix}`,
    );
  }
  if (MAY_NOT_FIT.test(text)) checkNumbers(text, line, report);
  return value;
}

export function isJson(text: string): boolean {
  return syntaxFault(text) === undefined;
}

function syntaxFault(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

// V8 gives no position for an unexpected token, but the shortest start that has the same fault ends with it.
function faultOffset(text: string, message: string): number {
  const position = / at position (\d+)/.exec(message);
  if (position) return Number(position[1]);
  if (!message.startsWith('Unexpected token') || text.length > LONGEST_SEARCH) return 0;
  let [low, high] = [0, text.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (syntaxFault(text.slice(0, middle + 1))?.startsWith('Unexpected token')) high = middle;
    else low = middle + 1;
  }
  return low;
}

function checkNumbers(text: string, line: number, report: Report): void {
  let inString = false;
  for (const { 0: token, index } of text.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') inString = !inString;
    else if (!inString && !fits(token)) {
      throw report.bad(
        line + countLineEnds(text.slice(0, index)),
        `the number ${quote(token)} is too large for JavaScript to hold exactly. Put it in quotes, to pass it as a string.`,
      );
    }
  }
}

function fits(token: string): boolean {
  const number = Number(token);
  if (!Number.isFinite(number)) return false;
  const digits = /^(-?\d+)(\.0+)?$/.exec(token)?.[1];
  return digits === undefined || BigInt(digits) === BigInt(number);
}
