// build.mjs FOLDER NODE_ADDON_API [--force]: puts a working addon and guardian in FOLDER, or says why not on stderr.
// Any number may run at once, and any may be killed: each compiles in a folder of its own, and renames whole files.

import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { compile } from './compile.mjs';
import { lock } from './lock.mjs';
import { findProblem } from './verify.mjs';

const [folder, addonApi, force] = process.argv.slice(2);
const WORK = 'work';
const isBuilt = () => !findProblem(join(folder, 'clpr.node'));

function remove(path) {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // The compiler of a killed build may still be writing there.
  }
}

function build() {
  mkdirSync(WORK, { recursive: true });
  const stage = mkdtempSync(resolve(WORK, 'stage-'));
  try {
    const output = compile(stage, addonApi);
    const problem = findProblem(join(output, 'clpr.node'));
    if (problem) throw new Error(`${problem}. Check that the compiler's target is this machine.`);
    // The addon goes last, as whoever finds it counts on the guardian.
    for (const name of ['clpr.guardian', 'clpr.node']) renameSync(join(output, name), name);
  } catch (error) {
    // Without a lock, a build that ends first removes the others' work.
    if (force || !isBuilt()) throw error;
  } finally {
    remove(stage);
  }
}

process.chdir(folder);
const release = await lock(WORK);
try {
  if (force || !isBuilt()) build();
  // With whatever killed builds have left.
  remove(WORK);
} catch ({ message }) {
  console.error(message);
  process.exitCode = 1;
} finally {
  release();
}
