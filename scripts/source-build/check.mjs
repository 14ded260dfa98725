// check.mjs ADDON: exits 1, and says why on stderr, unless the addon and its guardian work.

import { findProblem } from './verify.mjs';

const problem = findProblem(process.argv[2]);
if (problem) {
  console.error(problem);
  process.exitCode = 1;
}
