// Keeps one status folder up to date, and acts on a viewer's request to stop.

import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { whyNotPrivate } from '../paths/private-folder.js';
import { atExit } from '../process/at-exit.js';
import { guardedAddon } from '../process/guardian.js';
import type { Supervisor } from '../task/supervisor.js';
import { ownStatusFolders } from './folders.js';
import { DRAFT_FILE, FINAL_FILE, STATUS_FILE, STOP_FILE, statusText } from './format.js';
import { Sampler } from './sampler.js';
import type { Work } from './work.js';

const PRIVATE = { mode: 0o600 };

function makeFolder(): string | undefined {
  for (const parent of ownStatusFolders()) {
    try {
      // With its parents only if the user chose it: /run/user/0 is not ours to make.
      if (!existsSync(parent))
        mkdirSync(parent, { mode: 0o700, recursive: parent === process.env.CLPR_MONITOR_DIR });
      if (!whyNotPrivate(parent)) return mkdtempSync(resolve(parent, `${process.pid}-`));
    } catch {
      // The next may do.
    }
  }
  return undefined;
}

export class Publisher {
  readonly sampler: Sampler;
  private folder: string | undefined;
  private forgetExit: (() => void) | undefined;
  private sampled = false;

  constructor(work: Work, supervisors: readonly Supervisor[], startedAt: number) {
    this.sampler = new Sampler(work, supervisors, startedAt);
  }

  update(): void {
    const asked = this.isAskedToStop();
    const text = statusText(this.sampler.sample());
    // The first sample is only the start of the rates.
    if (this.sampled) this.write(text, asked);
    this.sampled = true;
    if (asked) process.kill(process.pid, 'SIGINT');
  }

  close(): void {
    if (this.folder === undefined) return;
    // The event loop may have been blocked since the request came.
    const asked = this.isAskedToStop();
    try {
      writeFileSync(`${this.folder}/${FINAL_FILE}`, statusText(this.sampler.sample(true)), PRIVATE);
    } catch {
      // Viewers keep the last that they saw.
    }
    this.remove();
    if (asked) process.kill(process.pid, 'SIGINT');
  }

  private isAskedToStop(): boolean {
    const asked = this.folder !== undefined && existsSync(`${this.folder}/${STOP_FILE}`);
    this.sampler.stopping ||= asked;
    return asked;
  }

  private write(text: string, asked: boolean): void {
    try {
      const folder = this.folder ?? this.open();
      if (folder === undefined) return;
      writeFileSync(`${folder}/${DRAFT_FILE}`, text, PRIVATE);
      renameSync(`${folder}/${DRAFT_FILE}`, `${folder}/${STATUS_FILE}`);
      if (!asked) return;
      rmSync(`${folder}/${STOP_FILE}`);
      // Now, since the signal may end this process at once.
      writeFileSync(`${folder}/${FINAL_FILE}`, text, PRIVATE);
    } catch {
      // The disk is full, or the folder went with a login. The next update starts afresh.
      this.remove();
    }
  }

  private open(): string | undefined {
    this.folder = makeFolder();
    if (this.folder === undefined) return undefined;
    this.forgetExit = atExit(() => this.close());
    guardedAddon().guardPath(this.folder);
    writeFileSync(`${this.folder}/${FINAL_FILE}`, '', PRIVATE);
    return this.folder;
  }

  private remove(): void {
    const { folder } = this;
    this.folder = undefined;
    this.forgetExit?.();
    if (folder === undefined) return;
    try {
      rmSync(folder, { recursive: true, force: true });
      guardedAddon().unguardPath(folder);
    } catch {
      // The guardian tries again when this process ends.
    }
  }
}
