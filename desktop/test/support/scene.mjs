import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI } from '../../scripts/tree.mjs';

/** A private home and status folder, and the processes that use them. */
export class Scene {
  home = mkdtempSync(join(tmpdir(), 'clpr-scene-'));
  statusFolder = join(this.home, 'status');
  env = {
    ...process.env,
    HOME: this.home,
    CLPR_MONITOR_DIR: this.statusFolder,
    PATH: `${this.home}/bin:${process.env.PATH}`,
  };
  #cleanups = [];

  constructor() {
    mkdirSync(this.statusFolder, { mode: 0o700 });
    mkdirSync(join(this.home, 'bin'));
    symlinkSync(CLI, join(this.home, 'bin/clpr'));
  }

  /** These run last first. */
  onClose(cleanup) {
    this.#cleanups.unshift(cleanup);
  }

  /** The child's `ended` is a promise of its exit code or signal, and `errors` is its stderr so far. */
  start(program, args, { env, ...options } = {}) {
    const child = spawn(program, args, { cwd: this.home, env: { ...this.env, ...env }, ...options });
    child.errors = '';
    child.stderr.setEncoding('utf8').on('data', (text) => {
      child.errors += text;
    });
    child.ended = new Promise((resolve) => child.on('close', (code, signal) => resolve(signal ?? code)));
    this.onClose(() => {
      child.stdout.resume();
      child.kill('SIGTERM');
      child.kill('SIGCONT');
      return child.ended;
    });
    return child;
  }

  async close() {
    const errors = [];
    for (const cleanup of this.#cleanups)
      await (async () => cleanup())().catch((error) => errors.push(error));
    rmSync(this.home, { recursive: true, force: true });
    if (errors.length > 0) throw errors[0];
  }
}

export function newScene(test) {
  const scene = new Scene();
  test.after(() => scene.close());
  return scene;
}
