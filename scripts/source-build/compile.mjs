import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { useOwnHeaders } from './headers.mjs';
import { checkTools, findNodeGyp, TOOLS_ADVICE } from './tools.mjs';

const root = resolve(import.meta.dirname, '../..');
const MOST_LINES_SHOWN = 20;

/** Gives binding.gyp what it finds in a checkout, by relative paths, which make needs if a path has spaces. */
function layOut(stage, addonApi) {
  copyFileSync(join(root, 'dist/binding.gyp'), join(stage, 'binding.gyp'));
  symlinkSync(join(root, 'native'), join(stage, 'native'));
  const copy = join(stage, 'node_modules/node-addon-api');
  mkdirSync(copy, { recursive: true });
  for (const name of readdirSync(addonApi).filter((name) => /\.(h|js|json)$/.test(name)))
    copyFileSync(join(addonApi, name), join(copy, name));
  // It runs "node", which a service may not have on its PATH.
  mkdirSync(join(stage, 'bin'));
  symlinkSync(process.execPath, join(stage, 'bin/node'));
}

/** Compiles in the empty folder `stage`. Returns the folder that holds the addon and the guardian. */
export function compile(stage, addonApi) {
  checkTools();
  const nodeGyp = findNodeGyp();
  layOut(stage, addonApi);
  useOwnHeaders();
  const { status, stderr } = spawnSync(
    process.execPath,
    [nodeGyp, 'rebuild', '--jobs=max', '--loglevel=error'],
    {
      cwd: stage,
      env: { ...process.env, PATH: `${stage}/bin:${process.env.PATH ?? '/usr/bin:/bin'}` },
      stdio: ['ignore', 'ignore', 'pipe'],
      encoding: 'utf8',
      maxBuffer: Number.POSITIVE_INFINITY,
    },
  );
  if (status === 0) return join(stage, 'build/Release');
  // The first error is the one that explains the rest.
  const lines = (stderr ?? '').trim().split('\n').slice(0, MOST_LINES_SHOWN);
  throw new Error(`${lines.join('\n')}\n${TOOLS_ADVICE}`);
}
