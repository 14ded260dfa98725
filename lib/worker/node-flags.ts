import { resolve } from 'node:path';
import { resolveFrom } from './entry.js';

// Flags that would make a worker fight for the debugger's port, or run something other than the entry.
const DROPPED =
  /^(--inspect|--debug|--watch|--test|--experimental-test-|--input-type|--interactive$|-i$|--check$|-c$)/;
const DROPPED_WITH_VALUE = /^(-e|-p|-pe|--eval|--print)(=|$)/;
const NAMES_MODULE = /^(-r|--require|--import|--loader|--experimental-loader)$/;
const TYPESCRIPT_LOADER =
  /(^|[=/])(tsx|ts-node|tsimp|jiti|@swc-node|@oxc-node|esbuild-register|@babel\/register)(\/|$)|^--(experimental-)?loader|^--no-(experimental-)?strip-types/;
const NAMES_FILE = /^--(env-file|env-file-if-exists|openssl-config|icu-data-dir|experimental-config-file)$/;

/** The flags that carry over to a worker: loaders, V8 options and the like. */
export function inheritableFlags(flags: readonly string[]): string[] {
  const kept: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const flag = flags[i];
    if (!DROPPED.test(flag) && !DROPPED_WITH_VALUE.test(flag)) {
      kept.push(flag);
    } else if (!flag.includes('=') && i + 1 < flags.length && !flags[i + 1].startsWith('-')) {
      // These lists hold no script name, so a bare word is the value of the flag before it.
      i++;
    }
  }
  return kept;
}

/** The flags that let Node load this script, if it is TypeScript and `flags` name no loader for that. */
export function typeScriptFlags(script: string, flags: readonly string[]): string[] {
  if (!/\.[cm]?tsx?$/.test(script) || flags.some((flag) => TYPESCRIPT_LOADER.test(flag))) return [];
  // Before Node's own support, which refuses enums, and a `.js` that stands for a `.ts`.
  const tsx = resolveFrom(script, 'tsx');
  if (tsx) return ['--import', process.getBuiltinModule('node:url').pathToFileURL(tsx).href];
  const strip = '--experimental-strip-types';
  return Reflect.get(process.features, 'typescript') === false ? [strip] : [];
}

/** The words of NODE_OPTIONS, where double quotes keep spaces. */
export function splitOptions(text = ''): string[] {
  const unquote = (_: string, inner: string): string => inner.replace(/\\(.)/g, '$1');
  const words = text.match(/(?:[^\s"]|"(?:\\.|[^"\\])*")+/g) ?? [];
  return words.map((word) => word.replace(/"((?:\\.|[^"\\])*)"/g, unquote));
}

/** Rewrites flags that were given in the folder `from`, so that they name the same files in the folder `to`. */
export function anchorFlags(flags: string[], from: string | undefined, to: string | undefined): string[] {
  if (!from || !to || from === to) return flags;
  const anchor = (flag: string, value: string): string => {
    if (NAMES_FILE.test(flag)) return resolve(from, value);
    if (!NAMES_MODULE.test(flag)) return value;
    const relative = /^\.\.?\//.test(value);
    const path = relative
      ? resolve(from, value)
      : !resolveFrom(`${to}/`, value) && resolveFrom(`${from}/`, value);
    if (!path) return value;
    return /^(-r|--require)$/.test(flag)
      ? path
      : process.getBuiltinModule('node:url').pathToFileURL(path).href;
  };
  return flags.map((word, at) => {
    const [, flag, value] = /^(--[\w-]+)=(.*)$/s.exec(word) ?? [];
    return flag ? `${flag}=${anchor(flag, value)}` : anchor(flags[at - 1] ?? '', word);
  });
}
