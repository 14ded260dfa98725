import { ClprError, show } from './clpr-error.js';

export interface Rule {
  /** Completes "must be ...". */
  expected: string;
  accepts(value: unknown): boolean;
}

export type Rules<Options> = { readonly [Name in keyof Options]-?: Rule };

export function invalid(message: string): ClprError {
  return new ClprError('CLPR_INVALID_ARGUMENT', message);
}

export function check(subject: string, value: unknown, { expected, accepts }: Rule): void {
  if (!accepts(value)) throw invalid(`${subject} must be ${expected}, but got ${show(value)}.`);
}

/** An option set to `undefined` counts as absent. An unknown one is refused, since it is most often a typo. */
export function checkOptions<Options extends object>(
  caller: string,
  options: Options | undefined,
  rules: Rules<Options>,
): Partial<Options> {
  if (options === undefined) return {};
  check(`The options of ${caller}`, options, anObject);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw invalid(`${caller} has no option "${name}". Its options are: ${Object.keys(rules).join(', ')}.`);
    }
    if (value !== undefined) check(`Option "${name}" of ${caller}`, value, rules[name as keyof Options]);
  }
  return options;
}

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  return { expected, accepts };
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Rule {
  return rule(
    most === Number.MAX_SAFE_INTEGER
      ? `a whole number, ${least} or more`
      : `a whole number from ${least} to ${most}`,
    (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  );
}

export function orInfinity({ expected, accepts }: Rule): Rule {
  return rule(expected, (value) => value === Number.POSITIVE_INFINITY || accepts(value));
}

export function oneOf(...choices: readonly string[]): Rule {
  // Not with `show`, whose first call would cost each start a millisecond.
  return rule(`one of '${choices.join("', '")}'`, (value) => choices.includes(value as string));
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('\0');
}

export const anObject: Rule = rule(
  'an object',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
);
export const aBoolean: Rule = rule('true or false', (value) => typeof value === 'boolean');
export const aFunction: Rule = rule('a function', (value) => typeof value === 'function');
export const aName: Rule = rule(
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
);
export const aDelay: Rule = rule(
  'a number of milliseconds, 0 or more',
  (value) => typeof value === 'number' && value >= 0,
);
export const aTimeLimit: Rule = rule(
  'a number of milliseconds above 0',
  (value) => typeof value === 'number' && value > 0,
);
export const aSignal: Rule = rule(
  'an AbortSignal',
  (value) =>
    typeof (value as AbortSignal | null)?.aborted === 'boolean' &&
    typeof (value as AbortSignal).addEventListener === 'function',
);
export const aTextList: Rule = rule(
  'an array of strings with no NUL byte',
  (value) => Array.isArray(value) && Array.from(value).every(isText),
);
export const anEncoding: Rule = rule('an encoding such as "utf8"', (value) =>
  Buffer.isEncoding(value as string),
);
