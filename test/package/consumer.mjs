import assert from 'node:assert/strict';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodePath } from './nodes.mjs';
import { attempt, root, succeed, USER_PATH } from './shell.mjs';

/** A new project that depends on clpr. */
export class Consumer {
  #tools = new Map();

  constructor(folder) {
    this.folder = folder;
    this.installed = join(folder, 'node_modules/clpr');
    cpSync(join(import.meta.dirname, 'app'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
  }

  /** Options for a shell that has this Node, npm and sh, and a compiler only if asked. */
  shell(major, { compiler = false, env } = {}) {
    const bin = this.#tools.get(major) ?? this.#linkTools(major);
    return { cwd: this.folder, env: { ...env, PATH: compiler ? `${bin}:${USER_PATH}` : bin } };
  }

  #linkTools(major) {
    const bin = join(this.folder, `.bin-${major}`);
    mkdirSync(bin);
    symlinkSync(nodePath(major), join(bin, 'node'));
    for (const name of ['npm', 'sh']) {
      symlinkSync(succeed(['sh', '-c', `command -v ${name}`]).trim(), join(bin, name));
    }
    this.#tools.set(major, bin);
    return bin;
  }

  checkRuns(major) {
    const shell = this.shell(major);
    const batch = attempt(['node', 'batch.mjs'], shell);
    assert.deepEqual([batch.status, batch.stderr], [0, '']);
    assert.match(batch.stdout, new RegExp(`^done on ${major}\\.`));
    assert.equal(succeed(['node', 'entries.cjs'], shell), 'loaded\n');

    const { signal, stdout } = attempt(['node', 'orphan.cjs'], shell);
    assert.deepEqual({ signal, stdout }, { signal: 'SIGKILL', stdout: '' });

    const command = join(this.folder, 'node_modules/.bin/clpr');
    assert.equal(succeed([command, 'run', 'batch.mjs', 'square'], { ...shell, input: '2\n3\n' }), '4\n9\n');
  }

  checkTypes() {
    const files = ['typed.mts', 'typed.cts'];
    for (const file of files) cpSync(join(this.folder, 'typed.ts'), join(this.folder, file));
    const flags = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022'];
    flags.push('--typeRoots', join(root, 'node_modules/@types'));
    succeed([join(root, 'node_modules/.bin/tsc'), ...flags, ...files], { cwd: this.folder });
  }
}
