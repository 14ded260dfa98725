import { constants, createReadStream, fstatSync, openSync, type Stats, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { fileError } from '../../fs/file-error.js';

export interface Input {
  name: string;
  /** Known for a regular file only. */
  size: number | undefined;
  bytesRead: number;
  /** Of `bytesRead`, those that are compressed and have not been unpacked yet. */
  bytesWaiting?: number;
  chunks: AsyncIterable<Buffer>;
}

/** No path, or '-', is stdin. Leaving the iteration of `chunks` releases the file, even during a read. */
export function openInput(path: string | undefined): Input {
  // /dev/stdin cannot be opened when it is a socket, as it is under Node's child_process.
  const file = path === '-' || path === '/dev/stdin' ? undefined : path;
  const name = file ?? 'stdin';
  try {
    const stats = file === undefined ? fstatSync(0) : statSync(file);
    if (stats.isDirectory()) throw Object.assign(new Error('It is a folder.'), { code: 'EISDIR' });
    const start = file === undefined ? (): Readable => process.stdin : openFile(file, stats);
    const input: Input = {
      name,
      size: stats.isFile() ? stats.size : undefined,
      bytesRead: 0,
      chunks: { [Symbol.asyncIterator]: () => iterate(input, start()) },
    };
    return input;
  } catch (error) {
    throw fileError('read', name, error);
  }
}

// A file stream would block a pool thread on a quiet pipe or terminal, and the process could not exit.
function openFile(path: string, stats: Stats): () => Readable {
  // Only Linux is known to wait for the first writer of a pipe that was opened without blocking.
  const flags = stats.isFIFO() && process.platform === 'linux' ? constants.O_NONBLOCK : 0;
  const fd = openSync(path, constants.O_RDONLY | flags);
  return () => {
    if (stats.isFIFO()) return new (process.getBuiltinModule('node:net').Socket)({ fd, writable: false });
    const tty = stats.isCharacterDevice() ? process.getBuiltinModule('node:tty') : undefined;
    return tty?.isatty(fd) ? new tty.ReadStream(fd) : createReadStream(path, { fd });
  };
}

// Not a generator, whose `return` would queue behind a read that may never finish.
function iterate(input: Input, stream: Readable): AsyncIterator<Buffer> {
  const chunks: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]();
  let left = false;
  return {
    async next(): Promise<IteratorResult<Buffer>> {
      try {
        const step = await chunks.next();
        if (!step.done) input.bytesRead += step.value.length;
        return step;
      } catch (error) {
        if (left) return { done: true, value: undefined };
        throw fileError('read', input.name, error);
      }
    },
    async return(): Promise<IteratorResult<Buffer>> {
      left = true;
      stream.destroy();
      return { done: true, value: undefined };
    },
  };
}
