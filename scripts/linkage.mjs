// Reads what a Linux prebuild needs from the machine that runs it.

import { execFileSync } from 'node:child_process';

/** docs/installing.md states this. */
export const GLIBC_FLOOR = '2.17';

const LIBC = /^(libc|libm|libdl|libpthread|ld-linux|ld-musl)[.-]/;
const isAboveFloor = (version) => version.localeCompare(GLIBC_FLOOR, 'en', { numeric: true }) > 0;

/** Each library other than libc, and each symbol version above the floor. */
export function excessNeeds(file, objdump = 'objdump') {
  const dump = (flag) => execFileSync(objdump, [flag, file], { encoding: 'utf8' });
  const headers = dump('-p');
  const symbols = dump('-T');
  const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

  const libraries = all(headers, /NEEDED\s+(\S+)/g);
  if (!libraries.length) throw new Error(`${objdump} lists no libraries for ${file}.`);
  // A name in place of a number, such as GLIBC_ABI_DT_RELR, counts as above.
  const versions = all(headers, /\bGLIBC_(\S+)/g).filter(isAboveFloor);
  const usersOf = (version) => all(symbols, new RegExp(`GLIBC_${version}\\)?\\s+(\\S+)`, 'g')).join(', ');
  return [
    ...libraries.filter((name) => !LIBC.test(name)),
    ...versions.map((version) => `glibc ${version} (${usersOf(version)})`),
  ];
}
