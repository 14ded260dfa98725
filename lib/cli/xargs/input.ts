import { fstatSync, openSync, readSync } from 'node:fs';
import { nextTurn } from '../../async/timer.js';
import { codeOf } from '../../errors/clpr-error.js';
import { fileError } from '../../fs/file-error.js';
import { addon } from '../../native/addon.js';
import { asText } from './flag-syntax.js';
import { XargsError } from './status.js';

const CHUNK_BYTES = 2 ** 17;

export function openArgumentFile(path: string): number {
  try {
    return openSync(Buffer.from(path, 'latin1'), 'r');
  } catch (error) {
    throw new XargsError(fileError('read', asText(path), error).message);
  }
}

/** Returns nothing if this process has no terminal. */
export function openControllingTerminal(): number | undefined {
  try {
    return openSync('/dev/tty', 'r');
  } catch {
    return undefined;
  }
}

function readable(fd: number): Promise<void> {
  return new Promise((resolve) => {
    const watcher = new (addon().Watcher)(fd, false, () => {
      watcher.close();
      resolve();
    });
    // Watching turns blocking off, also for a command that shares the descriptor.
    addon().setBlocking(fd, true);
  });
}

/**
 * Yields the input as it comes. A chunk holds only until the next is asked for. Node's streams take milliseconds to
 * load, and a read on its thread pool would keep the process from exiting while a writer stays silent.
 */
export async function* readChunks(fd: number, name: string): AsyncGenerator<Buffer, void> {
  try {
    const info = fstatSync(fd);
    if (info.isCharacterDevice() && addon().isTerminal(fd)) {
      yield* new (process.getBuiltinModule('node:tty').ReadStream)(fd);
      return;
    }
    const mayWait = info.isFIFO() || info.isSocket();
    const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES);
    for (;;) {
      // Either way, ends of commands and signals get a turn.
      await (mayWait ? readable(fd) : nextTurn());
      const count = readSync(fd, chunk);
      if (count === 0) return;
      yield chunk.subarray(0, count);
    }
  } catch (error) {
    throw codeOf(error) ? new XargsError(fileError('read', name, error).message) : error;
  }
}
