import { onNextTick } from '../async/timer.js';
import { codeOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';

import { currentTask } from './current-task.js';
import { mark, OUTPUT_LOCK_FD } from './mark.js';

type Done = (error?: Error | null) => void;

/** Returns true if it has taken the bytes to the terminal by another way. */
type Relay = (fd: number, bytes: Uint8Array) => boolean;

/** Writes in one piece among the other workers. */
export function writeOutput(fd: number, bytes: Uint8Array): void {
  addon().writeWhole(fd, bytes, mark?.locksOutput ? OUTPUT_LOCK_FD : -1);
}

function writeThrough(stream: NodeJS.WriteStream, fd: number, relay: Relay): void {
  stream._writev = undefined;
  stream._write = (chunk: string | Buffer, encoding: BufferEncoding, done: Done): void => {
    try {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk;
      const task = currentTask();
      if (task?.output && !task.ended) task.output.write(fd, bytes);
      else if (!(stream.isTTY && relay(fd, bytes))) writeOutput(fd, bytes);
    } catch (error) {
      // A reader that has left, such as `head`, is the parent's business and no fault of the task.
      if (codeOf(error) !== 'EPIPE') {
        done(error as Error);
        return;
      }
    }
    done();
  };
  // Past the stream's queue, whose state an interrupt in the middle of a write would leave stuck.
  const queued = stream.write;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const plain = typeof chunk === 'string' || chunk instanceof Uint8Array;
    if (!plain || !stream.writable || stream.writableCorked)
      return Reflect.apply(queued, stream, [chunk, ...rest]);
    const done = rest.find((value) => typeof value === 'function') as Done | undefined;
    stream._write(chunk, typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8', (error) => {
      if (done) onNextTick(() => done(error));
      if (error) stream.destroy(error);
    });
    return true;
  };
}

/**
 * Node queues what a full pipe does not take, and loses it when the process exits or is killed.
 * Here each write is complete when it returns. The streams are still made only on first use.
 */
export function makeOutputSynchronous(relay: Relay): void {
  for (const [name, fd] of [['stdout', 1] as const, ['stderr', 2] as const]) {
    const original = Object.getOwnPropertyDescriptor(process, name);
    let stream: NodeJS.WriteStream | undefined;
    Object.defineProperty(process, name, {
      configurable: true,
      enumerable: true,
      get(): NodeJS.WriteStream {
        if (!stream) {
          stream = (original?.get?.call(process) ?? original?.value) as NodeJS.WriteStream;
          writeThrough(stream, fd, relay);
        }
        return stream;
      },
    });
  }
}
