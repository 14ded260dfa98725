import { realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ignore } from '../async/abort.js';
import { deferStreamErrors, destroyIfStream } from '../async/stream.js';
import { anEncoding, check, checkOptions, invalid, type Rules, rule, wholeNumber } from '../errors/check.js';
import { addon } from '../native/addon.js';
import { absolute, aPath, type PathLike } from '../paths/path.js';
import { fileError } from './file-error.js';
import { removeAtEnd } from './temporary.js';

/** The options of `writeFileAtomic`. */
export interface WriteFileOptions {
  /**
   * The file's permissions. Without it, a file that exists keeps its mode, and a new one gets 0o666 less the
   * umask.
   * @default undefined
   * @example await writeFileAtomic('token.txt', 'secret', { mode: 0o600 });
   */
  mode?: number;
  /**
   * How strings in the data are turned into bytes.
   * @default 'utf8'
   * @example await writeFileAtomic('pixel.bin', 'ff8800', { encoding: 'hex' });
   */
  encoding?: BufferEncoding;
}

/** Text, bytes, or an iterable or a stream of either. */
export type Data = string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

export const someData = rule(
  'a string, bytes, or an iterable or stream of them',
  (value) =>
    typeof value === 'string' || Symbol.iterator in Object(value) || Symbol.asyncIterator in Object(value),
);

const rules: Rules<WriteFileOptions> = {
  mode: wholeNumber(0, 0o7777),
  encoding: anEncoding,
};

const UNCHANGED = -1;

/** The last write to each file, so that writes from this process land in the order of their calls. */
const latest = new Map<string, Promise<void>>();

/**
 * Replaces a file in one step, so that readers see the old content or the new, even after a power cut. It
 * follows a link, and keeps the file's mode and, where that is allowed, its owner and its group. Writes from
 * one process land in the order of their calls.
 * @example await writeFileAtomic('settings.json', JSON.stringify({ theme: 'dark' }));
 */
export async function writeFileAtomic(path: PathLike, data: Data, given?: WriteFileOptions): Promise<void> {
  deferStreamErrors(data);
  check('The path given to writeFileAtomic()', path, aPath);
  check('The data given to writeFileAtomic()', data, someData);
  const options = checkOptions('writeFileAtomic()', given, rules);
  const target = locate(absolute(path));
  const write = (): Promise<void> => replace(target, data, options);
  const writing = latest.get(target)?.then(write, write) ?? write();
  latest.set(target, writing);
  try {
    await writing;
  } catch (error) {
    destroyIfStream(data);
    // What the caller's own stream threw is theirs.
    const ours = (error as NodeJS.ErrnoException | undefined)?.syscall && !isFromElsewhere(error, target);
    throw ours ? fileError('write', target, error) : error;
  } finally {
    if (latest.get(target) === writing) latest.delete(target);
  }
}

function isFromElsewhere(error: unknown, target: string): boolean {
  const { path } = error as NodeJS.ErrnoException;
  return path !== undefined && path !== target && !basename(path).startsWith('.clpr-');
}

function locate(path: string): string {
  try {
    const followed = addon().followLinks(path);
    return join(realpathSync.native(dirname(followed)), basename(followed));
  } catch (error) {
    throw fileError('write', path, error);
  }
}

function existing(target: string): Stats | undefined {
  const info = statSync(target, { throwIfNoEntry: false });
  if (!info || info.isFile()) return info;
  throw invalid(`Could not write ${target}: it is a folder or a device. Give the path of a regular file.`);
}

async function replace(target: string, data: Data, options: WriteFileOptions): Promise<void> {
  const { open, rename, rm, writeFile } = process.getBuiltinModule('node:fs/promises');
  const before = existing(target);
  const mode = options.mode ?? (before && before.mode & 0o7777);
  // Not named after the target, whose name may already be as long as a name can be.
  const draft = join(dirname(target), `.clpr-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  const unregister = removeAtEnd(draft);
  try {
    const file = await open(draft, 'wx', mode === undefined ? 0o666 : 0o600);
    try {
      await writeFile(file, data, options.encoding);
      // One at a time: any member may set the group, but only root the owner, and a refusal of one fails both.
      if (before) await file.chown(UNCHANGED, before.gid).catch(ignore);
      if (before) await file.chown(before.uid, UNCHANGED).catch(ignore);
      // The mode comes last, as a change of owner or group clears set-id bits.
      if (mode !== undefined) await file.chmod(mode);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(ignore);
    throw error;
  } finally {
    unregister();
  }
  // The rename itself is durable only with its folder. Not every file system can do this.
  const folder = await open(dirname(target), 'r').catch(ignore);
  await folder?.sync().catch(ignore);
  await folder?.close();
}
