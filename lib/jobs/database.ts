import { existsSync, lstatSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { wallClock } from '../async/timer.js';
import { check, invalid, rule } from '../errors/check.js';
import { codeOf, messageOf } from '../errors/clpr-error.js';
import { whyNotPrivate } from '../paths/private-folder.js';
import { JobFolder } from './folder.js';
import type { Host } from './host.js';

const ID = /^[0-9a-z]{9}-[0-9a-z]{6}$/;
const aJobId = rule(
  'a job id such as "0mjf3k2x1-4c09zq"',
  (value) => typeof value === 'string' && ID.test(value),
);

/** Ids sort by time. They need not be secret, as the folder is private. */
function newId(): string {
  const digits = (value: number, length: number): string => value.toString(36).padStart(length, '0');
  return `${digits(wallClock(), 9)}-${digits(Math.floor(Math.random() * 36 ** 6), 6)}`;
}

/** The folder of job folders. */
export class Database {
  constructor(
    readonly path: string,
    readonly host: Host,
  ) {}

  create(): JobFolder {
    try {
      if (!existsSync(this.path)) mkdirSync(this.path, { recursive: true, mode: 0o700 });
      this.checkPrivate();
      // Not in a folder that holds the user's own files, which git would then ignore too.
      const ignore = join(this.path, '.gitignore');
      if (!existsSync(ignore) && readdirSync(this.path).length === 0)
        writeFileSync(ignore, '*\n', { mode: 0o600 });
      const path = join(this.path, newId());
      mkdirSync(path, { mode: 0o700 });
      return new JobFolder(path, this.host);
    } catch (error) {
      if (codeOf(error) === 'CLPR_INVALID_ARGUMENT') throw error;
      throw invalid(`No job folder can be made in ${this.path}: ${messageOf(error)}. Set "databasePath".`);
    }
  }

  open(id: string): JobFolder {
    check('The id', id, aJobId);
    if (existsSync(this.path)) this.checkPrivate();
    if (!this.has(id))
      throw invalid(`There is no job ${id} in ${this.path}. Check the id and "databasePath".`);
    return new JobFolder(join(this.path, id), this.host);
  }

  /** Oldest first. */
  ids(): string[] {
    if (!existsSync(this.path)) return [];
    this.checkPrivate();
    return readdirSync(this.path)
      .filter((name) => ID.test(name) && this.has(name))
      .sort();
  }

  // A link is not followed: it could lead outside.
  private has(id: string): boolean {
    return lstatSync(join(this.path, id), { throwIfNoEntry: false })?.isDirectory() ?? false;
  }

  private checkPrivate(): void {
    const fault = whyNotPrivate(this.path);
    if (!fault) return;
    throw invalid(
      `"databasePath" ${this.path} ${fault}, so its jobs cannot be trusted. ` +
        'Use a folder of your own, with mode 700 ("chmod 700").',
    );
  }
}
