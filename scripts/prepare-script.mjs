// prepare-script.mjs off|on: keeps "prepare" out of a tarball's package.json, by renaming it during "npm pack".
// Only a git URL needs that script, but npm asks the user to approve it in a tarball too, where it never runs.

import { readFileSync, writeFileSync } from 'node:fs';

const name = { off: 'unused-prepare', on: 'prepare' }[process.argv[2]];
if (!name) throw new Error('Give "off" or "on".');
writeFileSync(
  'package.json',
  readFileSync('package.json', 'utf8').replace(/"(unused-)?prepare":/, `"${name}":`),
);
