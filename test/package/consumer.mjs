import assert from 'node:assert/strict';
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodePath } from './nodes.mjs';
import { attempt, root, succeed, USER_PATH } from './shell.mjs';

/** A new project that depends on clpr. Those in one parent folder share what they compile. */
export class Consumer {
  #tools = new Map();

  constructor(folder) {
    this.folder = folder;
    this.installed = join(folder, 'node_modules/clpr');
    cpSync(join(import.meta.dirname, 'app'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
    // Copied and writable, for the test that runs as another user.
    cpSync(join(import.meta.dirname, 'compiler.sh'), join(folder, 'compiler.sh'));
    writeFileSync(join(folder, 'builds'), '');
    chmodSync(join(folder, 'builds'), 0o666);
    mkdirSync(join(folder, '../objects'), { recursive: true });
    chmodSync(join(folder, '../objects'), 0o777);
  }

  /** How many source builds have started. */
  get builds() {
    return readFileSync(join(this.folder, 'builds'), 'utf8').split('\n').length - 1;
  }

  /** Options for a shell that has this Node, npm and sh, and a compiler only if asked. */
  shell(major, { compiler = false, env } = {}) {
    const bin = this.#tools.get(major) ?? this.#linkTools(major);
    const own = {
      PATH: compiler ? `${bin}:${USER_PATH}` : bin,
      // So that no build in the user's own cache is found.
      XDG_CACHE_HOME: join(this.folder, 'cache'),
      ...(compiler && {
        // By its name alone, since make would split a path at its spaces.
        CXX: 'test-c++',
        OBJECTS: join(this.folder, '../objects'),
        BUILD_LOG: join(this.folder, 'builds'),
      }),
    };
    return { cwd: this.folder, env: { ...own, ...env } };
  }

  #linkTools(major) {
    const bin = join(this.folder, `.bin-${major}`);
    mkdirSync(bin);
    symlinkSync(nodePath(major), join(bin, 'node'));
    symlinkSync(join(this.folder, 'compiler.sh'), join(bin, 'test-c++'));
    for (const name of ['npm', 'sh']) {
      symlinkSync(succeed(['sh', '-c', `command -v ${name}`]).trim(), join(bin, name));
    }
    this.#tools.set(major, bin);
    return bin;
  }

  get command() {
    return join(this.folder, 'node_modules/.bin/clpr');
  }

  checkRuns(major) {
    const shell = this.shell(major);
    const batch = attempt(['node', 'batch.mjs'], shell);
    assert.deepEqual([batch.status, batch.stderr], [0, '']);
    assert.match(batch.stdout, new RegExp(`^done on ${major}\\.`));
    assert.equal(succeed(['node', 'entries.cjs'], shell), 'loaded\n');

    const { signal, stdout } = attempt(['node', 'orphan.cjs'], shell);
    assert.deepEqual({ signal, stdout }, { signal: 'SIGKILL', stdout: '' });

    assert.equal(
      succeed([this.command, 'run', 'batch.mjs', 'square'], { ...shell, input: '2\n3\n' }),
      '4\n9\n',
    );
  }

  checkTypes() {
    const files = ['typed.mts', 'typed.cts'];
    for (const file of files) cpSync(join(this.folder, 'typed.ts'), join(this.folder, file));
    const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022'];
    flags.push('--typeRoots', join(root, 'node_modules/@types'));
    succeed([join(root, 'node_modules/.bin/tsc'), ...flags, ...files], { cwd: this.folder });
  }
}
