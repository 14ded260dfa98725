// Installs clpr into empty projects in each way that a user can, and runs it there.
// An argument names a tarball to test. Without one, a fresh clone of the working tree is packed.

import assert from 'node:assert/strict';
import {
  appendFileSync,
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { after, before, test } from 'node:test';
import { installPackages } from '../../scripts/checkout.mjs';
import { Consumer } from './consumer.mjs';
import { fetchCommand } from './fetch.mjs';
import { MANAGERS } from './managers.mjs';
import { isMusl, MAJORS, running } from './nodes.mjs';
import { attempt, root, start, succeed, until } from './shell.mjs';

// Outside the checkout, where none of its packages can be found.
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'clpr-package-')));
const repository = join(scratch, 'repository');
const [oldest, newest] = [MAJORS[0], MAJORS.at(-1)];
const INSTALL = ['npm', 'install', '--prefer-offline', '--no-audit'];
const ANNOUNCEMENT = /^clpr: building from source [^\n]*\n$/;
const NOBODY = 65534;
let tarball = process.argv[2] && resolve(process.argv[2]);

/** A repository with what a commit of the working tree would hold. */
function commitWorkingTree() {
  const listed = succeed(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of listed.split('\0').filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository, file));
  }
  const git = (...args) => succeed(['git', ...args], { cwd: repository });
  git('init');
  git('add', '.');
  git('-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '--no-gpg-sign', '-m', 'Test');
}

function pack() {
  const destination = join(scratch, 'packed');
  mkdirSync(destination);
  succeed(['npm', 'pack', '--pack-destination', destination], { cwd: repository });
  assert.equal(succeed(['git', 'status', '--short'], { cwd: repository }), '', 'packing changed a file');
  return join(destination, readdirSync(destination)[0]);
}

function installTarball(name, ...flags) {
  const consumer = new Consumer(join(scratch, name));
  succeed([...INSTALL, ...flags, tarball], consumer.shell(oldest));
  return consumer;
}

function damagePrebuilds({ installed }, extension) {
  const folder = join(installed, 'prebuilds');
  for (const file of readdirSync(folder, { recursive: true })) {
    if (file.endsWith(extension)) writeFileSync(join(folder, file), 'exit 1\n');
  }
}

function installWithoutPrebuilds(name) {
  const consumer = installTarball(name);
  rmSync(join(consumer.installed, 'prebuilds'), { recursive: true });
  return consumer;
}

/** Runs a script whose first use of clpr must build it, and returns what it said. */
function checkBuildsOnFirstUse(shell, node = ['node']) {
  const { status, stdout, stderr } = attempt([...node, 'entries.cjs'], shell);
  assert.match(stderr, ANNOUNCEMENT);
  assert.deepEqual({ status, stdout }, { status: 0, stdout: 'loaded\n' });
  return stderr;
}

before(() => {
  chmodSync(scratch, 0o755);
  installPackages();
  commitWorkingTree();
  tarball ??= pack();
});
after(() => rmSync(scratch, { recursive: true, force: true }));

test('publint and attw find nothing in the tarball', () => {
  succeed(['node_modules/.bin/publint', 'run', '--strict', tarball]);
  succeed(['node_modules/.bin/attw', '--no-definitely-typed', tarball]);
});

test('the tarball, with no install scripts and no compiler', async (context) => {
  const consumer = installTarball('prebuilt', '--ignore-scripts');
  await context.test('has types for import and require', () => consumer.checkTypes());
  for (const major of MAJORS) await context.test(`runs on Node ${major}`, () => consumer.checkRuns(major));
});

// The first test to compile, so the objects that the others reuse come from the newest headers.
test('a git URL has no prebuild, and builds on first use', async (context) => {
  const consumer = new Consumer(join(scratch, 'git'));
  succeed([...INSTALL, `git+file://${repository}`], consumer.shell(oldest, { compiler: true }));
  assert.equal(consumer.builds, 0);
  assert.match(checkBuildsOnFirstUse(consumer.shell(newest, { compiler: true })), /there is no prebuild/);
  await context.test('has types for import and require', () => consumer.checkTypes());
  for (const major of MAJORS) await context.test(`runs on Node ${major}`, () => consumer.checkRuns(major));
});

test('npm finds no script to run or approve', () => {
  const consumer = new Consumer(join(scratch, 'npm'));
  const { status, stderr } = attempt([...INSTALL, tarball], consumer.shell(oldest));
  assert.equal(status, 0, stderr);
  assert.doesNotMatch(stderr, /install scripts|approve/);
  const { packages } = JSON.parse(readFileSync(join(consumer.folder, 'package-lock.json'), 'utf8'));
  assert.deepEqual(
    Object.keys(packages).filter((name) => packages[name].hasInstallScript),
    [],
  );
});

for (const [name, { spec, command, add, env, runsNode }] of Object.entries(MANAGERS)) {
  test(name, async (context) => {
    const manager = fetchCommand(spec, command);
    const consumer = new Consumer(join(scratch, name.replace(/\W+/g, '-')));
    const cache = join(consumer.folder, 'cache');
    const shell = (compiler) => consumer.shell(newest, { compiler, env: env(cache) });
    const node = runsNode ? [manager, 'node'] : ['node'];

    await context.test('installs with nothing to approve or compile', () => {
      const { status, stdout, stderr } = attempt([manager, ...add(tarball, cache)], shell(false));
      assert.equal(status, 0, stdout + stderr);
      assert.doesNotMatch(stdout + stderr, /build scripts|approve|must be built|gyp (ERR|info)/i);
    });
    await context.test('runs the prebuild', () => {
      assert.match(succeed([...node, 'batch.mjs'], shell(false)), /^done/);
    });
    await context.test('builds on first use without it', () => {
      const manifest = succeed([...node, '-p', 'require.resolve("clpr/package.json")'], shell(false));
      rmSync(join(dirname(manifest), 'prebuilds'), { recursive: true });
      checkBuildsOnFirstUse(shell(true), node);
    });
  });
}

test('a prebuild that does not load gives way to a source build, in a path with a space', () => {
  const consumer = installTarball('damaged prebuild');
  damagePrebuilds(consumer, '.node');
  assert.match(checkBuildsOnFirstUse(consumer.shell(oldest, { compiler: true })), /does not load/);
  consumer.checkRuns(oldest);
});

test('a preload that uses clpr starts one build', () => {
  const consumer = installWithoutPrebuilds('preload');
  // The guard keeps a failure from starting processes without end.
  writeFileSync(
    join(consumer.folder, 'preload.cjs'),
    `if (process.env.PRELOADED) process.exit(3);
    process.env.PRELOADED = 'yes';
    require('clpr').tryLock('some').release();`,
  );
  const env = { NODE_OPTIONS: `--require ${join(consumer.folder, 'preload.cjs')}` };
  checkBuildsOnFirstUse(consumer.shell(oldest, { compiler: true, env }));
});

/** Starts four first uses. The first is the one that builds, and with `stall` it stops half way. */
async function startTogether(context, consumer, stall) {
  const begin = (env) => {
    const run = start(['node', 'batch.mjs'], consumer.shell(oldest, { compiler: true, env }));
    context.after(run.kill);
    return run;
  };
  const first = begin(stall && { STALL: 'yes' });
  if (stall) await until(() => consumer.builds === 1);
  return [first, begin(), begin(), begin()];
}

async function checkAllEndWell(consumer, runs) {
  for (const { status, stdout, stderr } of await Promise.all(runs.map(({ ended }) => ended))) {
    assert.match(stderr, ANNOUNCEMENT);
    assert.equal(status, 0);
    assert.match(stdout, /^done on [\d.]+\n$/);
  }
  const left = readdirSync(join(consumer.installed, 'build/Release'));
  assert.deepEqual(left.sort(), ['clpr.guardian', 'clpr.node']);
}

test('first uses at the same time share one build', async (context) => {
  const consumer = installWithoutPrebuilds('together');
  await checkAllEndWell(consumer, await startTogether(context, consumer));
  assert.equal(consumer.builds, 1);
});

test('when a build is killed half way, one of the waiting processes takes over', async (context) => {
  const consumer = installWithoutPrebuilds('killed');
  const [first, ...others] = await startTogether(context, consumer, true);
  await until(() => others.every(({ output }) => output.stderr));
  first.kill();
  await checkAllEndWell(consumer, others);
  assert.equal(consumer.builds, 2);
});

test('a read-only package builds into the private cache', async (context) => {
  const consumer = installWithoutPrebuilds('read-only');
  const shell = consumer.shell(running, { compiler: true });
  const cache = shell.env.XDG_CACHE_HOME;
  mkdirSync(cache, { recursive: true });
  if (process.getuid() === 0) {
    // Nothing is read-only to root.
    Object.assign(shell, { uid: NOBODY, gid: NOBODY });
    for (const folder of [consumer.folder, cache]) chownSync(folder, NOBODY, NOBODY);
  }
  succeed(['chmod', '-R', 'a-w', consumer.installed]);
  context.after(() => succeed(['chmod', '-R', 'u+w', consumer.installed]));

  await context.test('on first use', () => {
    assert.ok(checkBuildsOnFirstUse(shell).includes(`into ${cache}/clpr/`));
  });
  await context.test('where later runs find it', () => {
    const { status, stderr } = attempt(['node', 'batch.mjs'], shell);
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  });
  await context.test('and again for other sources', () => {
    const source = join(consumer.installed, 'native/core/ring.h');
    chmodSync(source, 0o644);
    appendFileSync(source, '\n');
    checkBuildsOnFirstUse(shell);
    assert.equal(readdirSync(join(cache, 'clpr')).length, 2);
  });
});

test('without a compiler, each call fails and names the fix, after one try', () => {
  const consumer = installWithoutPrebuilds('no-compiler');
  const { stdout, stderr } = attempt(['node', 'three-calls.cjs'], consumer.shell(oldest));
  assert.match(stdout, /^(ClprError CLPR_START_FAILED\n){3}/);
  assert.match(stdout, /Not found: a C\+\+ compiler.*apt-get install g\+\+.*clpr rebuild/s);
  assert.match(stderr, ANNOUNCEMENT);
});

test('a build that fails shows what the compiler said', () => {
  const consumer = installWithoutPrebuilds('old-compiler');
  const env = { CXX: 'c++ -std=c++1066' };
  const { stdout } = attempt(['node', 'three-calls.cjs'], consumer.shell(oldest, { compiler: true, env }));
  assert.match(stdout, /CLPR_START_FAILED.*error.*c\+\+1066.*Install a C\+\+20 compiler/s);
});

test('clpr rebuild', async (context) => {
  const consumer = installTarball('rebuild');
  const rebuild = (compiler, ...flags) =>
    attempt([consumer.command, 'rebuild', ...flags], consumer.shell(oldest, { compiler }));
  const checkReady = ({ status, stdout, stderr }, where, builds) => {
    assert.match(stderr, new RegExp(`/${where}/.* is ready`));
    assert.deepEqual([status, stdout, consumer.builds], [0, '', builds]);
  };

  await context.test('keeps a prebuild that works', () => checkReady(rebuild(false), 'prebuilds', 0));
  damagePrebuilds(consumer, '.guardian');
  await context.test('exits 2 if it must build and cannot', () => {
    const { status, stderr } = rebuild(false);
    assert.equal(status, 2);
    assert.match(stderr, /guardian does not run.*Install a C\+\+20 compiler/s);
  });
  await context.test('builds ahead of first use', () => {
    checkReady(rebuild(true), 'build', 1);
    consumer.checkRuns(oldest);
  });
  await context.test('keeps that build', () => checkReady(rebuild(true), 'build', 1));
  await context.test('builds again with --force', () => checkReady(rebuild(true, '--force'), 'build', 2));
});

for (const [name, flags] of [
  ['Bun', ['--no-install']],
  ['Deno', ['run', '-A', '--cached-only']],
]) {
  const skip = name === 'Deno' && isMusl && 'npm has no Deno for musl';
  test(`under ${name}, it refuses before it builds`, { skip }, async (context) => {
    const runtime = [fetchCommand(name.toLowerCase(), name.toLowerCase()), ...flags];
    const consumer = installWithoutPrebuilds(name);
    const env = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' };
    const run = (...args) => attempt([...runtime, ...args], consumer.shell(oldest, { compiler: true, env }));
    const refusal = `clpr does not run under ${name}. Run this program with Node 20.19 or later.\n`;

    await context.test('in the library', () => {
      const { stdout, stderr } = run('three-calls.cjs');
      assert.deepEqual([stdout, stderr], ['ClprError CLPR_START_FAILED\n'.repeat(3) + refusal, '']);
    });
    await context.test('on the command line', () => {
      const { status, stderr } = run(realpathSync(consumer.command), 'rebuild');
      assert.deepEqual([status, stderr], [2, `clpr: ${refusal}`]);
    });
  });
}
