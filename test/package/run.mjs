// Installs clpr into empty projects in each way that a user can, and runs it there.
// An argument names a tarball to test. Without one, a fresh clone of the working tree is packed.

import assert from 'node:assert/strict';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { after, before, test } from 'node:test';
import { installPackages } from '../../scripts/checkout.mjs';
import { Consumer } from './consumer.mjs';
import { MAJORS } from './nodes.mjs';
import { attempt, root, succeed } from './shell.mjs';

// Outside the checkout, where none of its packages can be found.
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'clpr-package-')));
const repository = join(scratch, 'repository');
const [oldest, newest] = [MAJORS[0], MAJORS.at(-1)];
const INSTALL = ['npm', 'install', '--prefer-offline', '--no-audit'];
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

const isCompiled = ({ installed }) => existsSync(join(installed, 'build/Release/clpr.node'));

before(() => {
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

test('the install script keeps a prebuild only while both of its files work', () => {
  const consumer = installTarball('scripted');
  assert.equal(isCompiled(consumer), false);
  for (const [extension, reason] of [
    ['.guardian', /does not run/],
    ['.node', /does not load/],
  ]) {
    damagePrebuilds(consumer, extension);
    const { status, stderr } = attempt(['npm', 'rebuild', 'clpr'], consumer.shell(oldest));
    assert.notEqual(status, 0);
    assert.match(stderr, reason);
    assert.match(stderr, /needs a C\+\+20 compiler/);
  }
});

test('without a prebuild that loads, the error gives a command that builds from source', async (context) => {
  const consumer = installTarball('fallback', '--ignore-scripts');
  const advice = (problem) => {
    const { stderr } = attempt(['node', 'entries.cjs'], consumer.shell(newest));
    assert.match(stderr, problem);
    return stderr.match(/^ {2}(npm .*)$/m)[1];
  };
  const prebuilds = join(consumer.installed, 'prebuilds');
  renameSync(prebuilds, `${prebuilds}-hidden`);
  const command = advice(/has no native addon/);
  renameSync(`${prebuilds}-hidden`, prebuilds);
  damagePrebuilds(consumer, '.node');
  assert.equal(advice(/did not load/), command);

  // No user settings, so that the headers are those of the Node that runs it.
  const env = { npm_config_userconfig: join(scratch, 'none'), npm_config_ignore_scripts: 'true' };
  succeed(['sh', '-c', command], consumer.shell(newest, { compiler: true, env }));
  assert.equal(isCompiled(consumer), true);
  for (const major of MAJORS) await context.test(`runs on Node ${major}`, () => consumer.checkRuns(major));
});

test('a git URL', async (context) => {
  const consumer = new Consumer(join(scratch, 'git'));
  succeed([...INSTALL, `git+file://${repository}`], consumer.shell(oldest, { compiler: true }));
  assert.equal(isCompiled(consumer), true);
  await context.test('has types for import and require', () => consumer.checkTypes());
  for (const major of MAJORS) await context.test(`runs on Node ${major}`, () => consumer.checkRuns(major));
});
