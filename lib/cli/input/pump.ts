import { UnpackFault } from './compressed/fault.js';
import { unpack } from './compressed/unpack.js';
import type { InputRecord } from './records.js';
import type { Report } from './report.js';
import type { Input } from './source.js';
import type { Emit, FirstStage } from './stage.js';

/** How long after its first byte a pipe may take to fill the samples that detection would like. */
const PATIENCE = 250;
/** Stages check the size only of records that span pieces, so a piece must be far below the limit. */
const MAX_PIECE = 1 << 20;

/** Unpacks the input into the stages that `build` makes, and gives the records of each chunk as one batch. */
export function pump<Value>(
  input: Input,
  report: Report,
  build: (emit: Emit<Value>) => FirstStage,
): AsyncIterable<InputRecord<Value>[]> {
  return {
    [Symbol.asyncIterator](): AsyncIterator<InputRecord<Value>[]> {
      const source = input.chunks[Symbol.asyncIterator]();
      let left = false;
      const batches = run(input, source, report, build, () => left);
      return {
        next: () => batches.next(),
        // The source goes first: the generator cannot return while it waits for a chunk.
        async return(): Promise<IteratorResult<InputRecord<Value>[]>> {
          left = true;
          await source.return?.();
          return batches.return();
        },
      };
    },
  };
}

async function* run<Value>(
  input: Input,
  source: AsyncIterator<Buffer>,
  report: Report,
  build: (emit: Emit<Value>) => FirstStage,
  hasLeft: () => boolean,
): AsyncGenerator<InputRecord<Value>[], void> {
  const mayBeSlow = input.size === undefined;
  const content = unpack(input, source, (format) => {
    report.compression = format;
  });
  let batch: InputRecord<Value>[] = [];
  let timer: NodeJS.Timeout | undefined;
  let deadline: Promise<'late'> | undefined;
  let reading: Promise<IteratorResult<Buffer> | UnpackFault> | undefined;
  try {
    const stage = build((value, line) => batch.push({ value, line }));
    for (let done = false; !done; ) {
      reading ??= content.next().catch(keepFault);
      const step = await (deadline ? Promise.race([reading, deadline]) : reading);
      if (hasLeft()) return;
      if (step === 'late') {
        deadline = undefined;
        stage.hurry?.();
      } else if (step instanceof UnpackFault) {
        // The message is about the compression already.
        report.compression = undefined;
        stage.fail(step.message);
      } else if (step.done) {
        done = true;
        stage.end();
      } else {
        reading = undefined;
        if (mayBeSlow && !timer) {
          deadline = new Promise((resolve) => {
            timer = setTimeout(resolve, PATIENCE, 'late');
          });
        }
        for (let at = 0; at < step.value.length; at += MAX_PIECE) {
          stage.push(step.value.subarray(at, at + MAX_PIECE));
        }
      }
      if (batch.length === 0) continue;
      const full = batch;
      batch = [];
      yield full;
    }
  } catch (error) {
    if (batch.length > 0) yield batch;
    throw error;
  } finally {
    clearTimeout(timer);
    await source.return?.();
    await content.return();
  }
}

function keepFault(error: unknown): UnpackFault {
  if (error instanceof UnpackFault) return error;
  throw error;
}
