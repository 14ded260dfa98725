// The placeholders that --plus adds.

import { invalid } from '../../errors/check.js';
import { perlRegExp } from './bytes.js';

type Change = (value: string) => string;

function replacing(pattern: string, flags: string, by: (found: string) => string): Change {
  const compiled = perlRegExp('--plus', pattern, flags);
  return (value) => value.replace(compiled, by);
}

const nothing = (): string => '';
const lazy = (pattern: string): string => pattern.replace(/(?<!\\)[*+](?!\?)/g, '$&?');
const extensions = (dots: string): string => `(?:\\.[^/.]*){${dots.length}}$`;

/** The form of what stands between the braces, and how its groups make the change. */
const FORMS: [RegExp, (first: string, second: string) => Change][] = [
  [/^\+\/$/, () => (value) => value.slice(0, Math.max(value.lastIndexOf('/'), 0))],
  [/^\+(\.{1,3})$/, (dots) => (value) => new RegExp(extensions(dots)).exec(value)?.[0].slice(1) ?? ''],
  [/^(\.{2,3})$/, (dots) => replacing(extensions(dots), '', nothing)],
  [/^\/(\.{2,3})$/, (dots) => replacing(`^[^]*/|${extensions(dots)}`, 'g', nothing)],
  [/^:-(.+)$/, (fallback) => (value) => value || fallback],
  [/^:(\d+)$/, (start) => (value) => value.slice(Number(start))],
  [
    /^:(\d+):(\d+)$/,
    (start, length) => (value) => value.slice(Number(start), Number(start) + Number(length)),
  ],
  [/^##(.+)$/, (prefix) => replacing(`^(?:${prefix})`, '', nothing)],
  [/^#(.+)$/, (prefix) => replacing(`^(?:${lazy(prefix)})`, '', nothing)],
  [/^%%(.+)$/, (suffix) => replacing(`(?:${suffix})$`, '', nothing)],
  [
    /^%(.+)$/,
    (suffix) => {
      const shortest = perlRegExp('--plus', `^(.*)(?:${suffix})$`);
      return (value) => value.replace(shortest, '$1');
    },
  ],
  [/^\/\/([^/]+)\/(.*)$/, (pattern, text) => replacing(pattern, 'g', () => text)],
  [/^\/#([^/]+)\/(.*)$/, (pattern, text) => replacing(`^(?:${pattern})`, '', () => text)],
  [/^\/%([^/]+)\/(.*)$/, (pattern, text) => replacing(`(?:${pattern})$`, '', () => text)],
  [/^\/([^/]+)\/(.*)$/, (pattern, text) => replacing(pattern, '', () => text)],
  [/^\^\^(.+)$/, (pattern) => replacing(pattern, 'g', upperCase)],
  [/^\^(.+)$/, (pattern) => replacing(`^(?:${pattern})`, '', upperCase)],
  [/^,,(.+)$/, (pattern) => replacing(pattern, 'g', lowerCase)],
  [/^,(.+)$/, (pattern) => replacing(`^(?:${pattern})`, '', lowerCase)],
];

// Only ASCII changes case, since the other characters here are bytes of UTF-8.
function upperCase(text: string): string {
  return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

function lowerCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Returns what `{inside}` does to a value, if it is a placeholder. */
export function plusPlaceholder(inside: string): Change | undefined {
  if (/^(choose_k|uniq|host|sshlogin|agrp|hgrp)$/.test(inside))
    throw invalid(`clpr parallel does not support {${inside}}.`);
  for (const [form, make] of FORMS) {
    const match = form.exec(inside);
    if (match) return make(match[1], match[2]);
  }
  return undefined;
}
