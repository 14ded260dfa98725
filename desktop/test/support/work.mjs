// Work for the monitor to show: real batches and jobs, and status files that no real batch would write.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, readlinkSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI } from '../../scripts/tree.mjs';

export const TASKS = join(import.meta.dirname, 'tasks.mjs');

/** Runs tasks.mjs's `step` on each item, two at a time. `release()` lets the items that hold end. */
export function startBatch(scene, items) {
  writeFileSync(join(scene.home, 'items'), items.map((item) => `${item}\n`).join(''));
  const batch = scene.start(process.execPath, [CLI, 'run', '-j2', TASKS, 'step', '--input', 'items']);
  batch.release = () => writeFileSync(join(scene.home, 'release'), '');
  return batch;
}

export function clpr(scene, ...args) {
  return execFileSync(process.execPath, [CLI, ...args], { cwd: scene.home, env: scene.env, stdio: 'pipe' })
    .toString()
    .trim();
}

/** Returns the job's id. */
export function startJob(scene, item, database = '.clpr') {
  const id = clpr(scene, 'start', '--database', database, TASKS, 'step', JSON.stringify(item));
  scene.onClose(() => clpr(scene, 'kill', '--database', database, id));
  return id;
}

export const THIS_PROCESS = {
  started: Number(readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1).split(' ')[19]),
  boot: readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim(),
  namespace: readlinkSync('/proc/self/ns/pid'),
};

/** Returns the folder that it wrote in. */
export function writeStatusFile(scene, name, content) {
  const folder = join(scene.statusFolder, name);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, 'final.json'), '');
  writeFileSync(join(folder, 'next'), content);
  renameSync(join(folder, 'next'), join(folder, 'status.json'));
  return folder;
}

/** A status of this process. It is dated ahead, so that it stays fresh with no updates. */
export function writeStatus(scene, name, fields = {}) {
  const status = {
    clpr: 'status',
    format: 1,
    pid: process.pid,
    name,
    kind: 'batch',
    cwd: scene.home,
    process: THIS_PROCESS,
    startedAt: Date.now(),
    updatedAt: Date.now() + 3_600_000,
    completed: 0,
    failed: 0,
    running: 0,
    rate: 0,
    rates: [],
    stopping: false,
    workers: [],
    failures: [],
    ...fields,
  };
  return writeStatusFile(scene, name, JSON.stringify(status));
}
