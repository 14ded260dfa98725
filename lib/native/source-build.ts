// Runs the scripts that compile and check the addon. clpr's own way to start a process needs that addon.

import { type SpawnSyncReturns, spawnSync } from 'node:child_process';
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { isOutOfDescriptors } from '../errors/descriptors.js';
import { addonIn, cachedAddons, packageBuildFolder, writableBuildFolder } from './build-folder.js';
import { packagedAddon } from './package.js';

let firstUseFailure: unknown;

/** Returns what went wrong, or nothing if the script succeeded. */
function runScript(root: string, name: string, args: string[]): string | undefined {
  const script = join(root, 'scripts/source-build', name);
  const { error, status, signal, stderr }: SpawnSyncReturns<string> = spawnSync(
    process.execPath,
    [script, ...args],
    {
      // The application's preloads may use clpr, and would start another build.
      env: { ...process.env, NODE_OPTIONS: undefined },
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
    },
  );
  if (error) throw error;
  return status === 0 ? undefined : stderr.trim() || `It ended with ${signal ?? status}.`;
}

function announce(text: string): void {
  try {
    // process.stderr may need the event loop, which is about to be blocked.
    writeSync(2, `clpr: ${text}\n`);
  } catch {
    // A closed or full stderr is no reason to stop.
  }
}

function build(root: string, reason: string, force: boolean): string {
  let problem: string | undefined;
  try {
    // The loader would prefer a working prebuild to a build in the cache.
    const folder = force ? packageBuildFolder(root) : writableBuildFolder(root);
    // Resolved here, since under Yarn's Plug'n'Play the script could not find it.
    const addonApi = dirname(createRequire(join(root, 'package.json')).resolve('node-addon-api'));
    announce(`building from source into ${folder}, as ${reason}. This takes about a minute, once.`);
    problem = runScript(root, 'build.mjs', [folder, addonApi, ...(force ? ['--force'] : [])]);
    if (!problem) return addonIn(folder);
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    problem = messageOf(error);
  }
  throw new ClprError(
    'CLPR_START_FAILED',
    `clpr must be built from source, as ${reason}, and the build failed.\n${problem}\n` +
      'Then run "npx clpr rebuild", or start this program again.',
  );
}

/** Returns the addon's path. A failure is remembered, so that later calls do not each wait for another. */
export function buildOnFirstUse(root: string, reason: string): string {
  if (firstUseFailure) throw firstUseFailure;
  try {
    return build(root, reason, false);
  } catch (error) {
    if (error instanceof ClprError) firstUseFailure = error;
    throw error;
  }
}

/** Builds unless an addon and its guardian work already. Returns the addon's path. */
export function buildAheadOfTime(root: string, force: boolean): string {
  if (force) return build(root, '--force asks for it', true);
  let reason = `there is no prebuild for ${process.platform}-${process.arch} with this libc`;
  for (const path of [packagedAddon(root) ?? [], cachedAddons(root)].flat()) {
    const problem = runScript(root, 'check.mjs', [path]);
    if (!problem) return path;
    reason = problem;
  }
  return build(root, reason, false);
}
