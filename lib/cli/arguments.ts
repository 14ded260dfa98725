import { readFileSync } from 'node:fs';

/** The arguments after `clpr`, with one character for each byte. Node replaces bytes that are not UTF-8. */
export function rawArguments(): string[] {
  const given = process.argv.slice(2);
  try {
    if (given.some((word) => word.includes('\ufffd')))
      return readFileSync('/proc/self/cmdline', 'latin1')
        .split('\0')
        .slice(-given.length - 1, -1);
  } catch {
    // macOS has no such file, and no such file names.
  }
  return given.map((word) => Buffer.from(word).toString('latin1'));
}
