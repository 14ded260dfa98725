// Writes docs/api/ from the doc comments in dist/.
// With --check, it only fails if those pages are not current. With --gaps, it prints what the comments lack.

import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installPackages } from '../checkout.mjs';

const FOLDER = join(import.meta.dirname, '../../docs/api');

const { values: flags } = parseArgs({ options: { check: { type: 'boolean' }, gaps: { type: 'boolean' } } });

process.chdir(import.meta.dirname);
installPackages();
// Only now, as they import those packages.
const { readApi } = await import('./read.mjs');
const { findGaps } = await import('./gaps.mjs');
const { renderPages } = await import('./render.mjs');

function check(pages) {
  const stored = new Map(readdirSync(FOLDER).map((name) => [name, readFileSync(join(FOLDER, name), 'utf8')]));
  for (const name of new Set([...pages.keys(), ...stored.keys()])) {
    if (pages.get(name) === stored.get(name)) continue;
    console.error(`docs/api/${name} does not match the doc comments. Run "npm run docs".`);
    process.exitCode = 1;
  }
}

function write(pages) {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER);
  for (const [name, text] of pages) writeFileSync(join(FOLDER, name), text);
}

const { app, project } = await readApi();
if (flags.gaps) for (const gap of findGaps(project)) console.log(gap);
else if (flags.check) check(await renderPages(app, project));
else write(await renderPages(app, project));
