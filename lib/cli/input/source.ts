import {
  accessSync,
  closeSync,
  constants,
  createReadStream,
  fstatSync,
  openSync,
  readSync,
  type Stats,
  statSync,
} from 'node:fs';
import type { Readable } from 'node:stream';
import { nextTurn } from '../../async/timer.js';
import { fileError } from '../../fs/file-error.js';
import { addon } from '../../native/addon.js';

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
    const start = open(file, stats);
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

/** Polling a named FIFO never reports its end on macOS, so a thread of the core copies it into a pipe. */
function relay(pathOrFd: string | number): Readable {
  return new (process.getBuiltinModule('node:net').Socket)({
    fd: addon().relayFifo(pathOrFd),
    writable: false,
  });
}

/** The part of a stream that is used here. */
type Chunks = AsyncIterable<Buffer> & { destroy(): void };

/** A regular file never makes a read wait, and a stream for it would take milliseconds to load. */
function readFile(fd: number): Chunks {
  let ended = false;
  const destroy = (): void => {
    if (!ended && fd !== 0) closeSync(fd);
    ended = true;
  };
  return {
    destroy,
    async *[Symbol.asyncIterator](): AsyncIterator<Buffer> {
      for (; !ended; await nextTurn()) {
        const chunk = Buffer.allocUnsafeSlow(2 ** 16);
        const count = readSync(fd, chunk);
        if (count === 0) return destroy();
        yield chunk.subarray(0, count);
      }
    },
  };
}

function open(path: string | undefined, stats: Stats): () => Chunks {
  if (!stats.isFile()) return path === undefined ? () => openStdin(stats) : openFile(path, stats);
  const fd = path === undefined ? 0 : openSync(path, 'r');
  return () => readFile(fd);
}

function openStdin(stats: Stats): Readable {
  // There, only a pipe with a name is on a device.
  return process.platform === 'darwin' && stats.isFIFO() && stats.dev !== 0 ? relay(0) : process.stdin;
}

// A file stream would block a pool thread on a quiet pipe or terminal, and the process could not exit.
function openFile(path: string, stats: Stats): () => Readable {
  accessSync(path, constants.R_OK);
  // Opening one waits for its writer, which is why a pipe behind /dev/fd, whose writer may have finished, is opened here.
  if (stats.isFIFO() && !/^\/(dev|proc)\//.test(path)) return () => relay(path);
  const fd = openSync(path, constants.O_RDONLY | (stats.isFIFO() ? constants.O_NONBLOCK : 0));
  return () => {
    if (stats.isFIFO()) return new (process.getBuiltinModule('node:net').Socket)({ fd, writable: false });
    const tty = stats.isCharacterDevice() ? process.getBuiltinModule('node:tty') : undefined;
    return tty?.isatty(fd) ? new tty.ReadStream(fd) : createReadStream(path, { fd });
  };
}

// Not a generator, whose `return` would queue behind a read that may never finish.
function iterate(input: Input, stream: Chunks): AsyncIterator<Buffer> {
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
