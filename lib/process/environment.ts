import { anObject, isText, type Rule, rule } from '../errors/check.js';

/** Variables to add to the inherited environment. The value `undefined` removes one. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** Where the native code looks for a program when there is no PATH. */
export const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

export const anEnvironment: Rule = rule(
  'an object of strings, with no NUL byte, and no "=" in a name',
  (value) =>
    anObject.accepts(value) &&
    Object.entries(value as object).every(
      ([name, text]) => isText(name) && /^[^=]+$/.test(name) && (text === undefined || isText(text)),
    ),
);

export function environmentEntries(environment: Environment): string[] {
  const entries: string[] = [];
  for (const [name, value] of Object.entries(environment)) {
    if (value !== undefined) entries.push(`${name}=${value}`);
  }
  return entries;
}
