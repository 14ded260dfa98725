// Makes prebuilds/<platform>-<arch>/: for this machine, or for the targets named, such as linux-arm64.
// The npm script is "prebuilds", since npm would run one named "prebuild" before every "build".
// With --for-pack it drops stale prebuilds, and builds only if this machine then has none.

import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { installPackages, isStale, run } from './checkout.mjs';
import { excessNeeds, GLIBC_FLOOR } from './linkage.mjs';
import { useOwnHeaders } from './source-build/headers.mjs';

const SOURCES = ['native', 'binding.gyp'];
const CROSS_TOOLS = { 'linux-arm64': 'aarch64-linux-gnu-', 'linux-x64': 'x86_64-linux-gnu-' };

const host = `${process.platform}-${process.arch}`;
const hasGlibc = Boolean(process.report.getReport().header.glibcVersionRuntime);
const libc = process.platform === 'linux' ? (hasGlibc ? 'glibc' : 'musl') : undefined;
const name = libc ? `clpr.${libc}` : 'clpr';

const { values, positionals } = parseArgs({
  options: { 'for-pack': { type: 'boolean' } },
  allowPositionals: true,
});

function fail(message) {
  console.error(message);
  process.exit(1);
}

function toolPrefix(target) {
  if (target === host) return '';
  if (libc === 'glibc' && Object.hasOwn(CROSS_TOOLS, target)) return CROSS_TOOLS[target];
  fail(`Cannot build "${target}" on ${host}. With glibc, the targets are linux-x64 and linux-arm64.`);
}

/** Builds in a copy of the sources, so that build/Release never holds a foreign addon. */
function compile(target, tools) {
  const stage = `out/prebuild/${target}`;
  rmSync(stage, { recursive: true, force: true });
  for (const path of [...SOURCES, 'package.json']) cpSync(path, `${stage}/${path}`, { recursive: true });

  const settings = ['JOBS=max', 'npm_config_loglevel=error', 'CLPR_STATIC_RUNTIME=1'];
  settings.push(`CLPR_OLD_GLIBC=${Number(libc === 'glibc')}`);
  if (tools) settings.push(`CC=${tools}gcc`, `CXX=${tools}g++`, `LINK=${tools}g++`, `AR=${tools}ar`);
  const flags = ['--cwd', stage, '--arch', target.split('-')[1], '--target', process.versions.node];
  flags.push('--napi', '--strip', '--strip-bin', `${tools}strip`);
  if (libc) flags.push('--libc', libc, '--tag-libc');
  run('env', ...settings, 'node_modules/.bin/prebuildify', ...flags);

  const folder = `${stage}/prebuilds/${target}`;
  const guardian = `${folder}/${name}.guardian`;
  cpSync(`${stage}/build/Release/clpr.guardian`, guardian);
  run(`${tools}strip`, libc ? '--strip-all' : '-Sx', guardian);
  return folder;
}

function checkLinkage(folder, tools) {
  for (const file of readdirSync(folder)) {
    const needs = excessNeeds(`${folder}/${file}`, `${tools}objdump`);
    if (!needs.length) continue;
    const message =
      `${file} may need only libc, and glibc ${GLIBC_FLOOR} at most, but it needs: ${needs.join('; ')}.\n` +
      'Cover new symbols in native/prebuild/old_glibc_linux.cc, or build on Debian 12.';
    // A tarball packed on a newer system still serves that system, and compiles on older ones.
    if (values['for-pack']) console.error(`Warning: ${message}`);
    else fail(message);
  }
}

function prebuild(target) {
  const tools = toolPrefix(target);
  if (tools && spawnSync(`${tools}g++`, ['--version']).error) {
    fail(`${target} needs ${tools}g++. On Debian, install g++-${tools.slice(0, -1).replace('_', '-')}.`);
  }
  const folder = compile(target, tools);
  if (libc) checkLinkage(folder, tools);
  cpSync(folder, `prebuilds/${target}`, { recursive: true });
  console.error(`Made prebuilds/${target}/${name}.node and its guardian.`);
}

function dropStale() {
  for (const path of readdirSync('prebuilds', { recursive: true })) {
    if (!/\.(node|guardian)$/.test(path) || !isStale(`prebuilds/${path}`, SOURCES)) continue;
    rmSync(`prebuilds/${path}`);
    console.error(`Removed prebuilds/${path}, which was older than its sources.`);
  }
}

installPackages();
useOwnHeaders();
if (values['for-pack']) {
  dropStale();
  if (!['node', 'guardian'].every((kind) => existsSync(`prebuilds/${host}/${name}.${kind}`))) prebuild(host);
} else {
  for (const target of positionals.length ? positionals : [host]) prebuild(target);
}
