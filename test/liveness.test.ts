// Every call must settle with the right bytes, whatever its size and timing. A deadlock shows as a test that
// times out. The seed fixes the calls; how the two processes interleave depends on the machine.

import { format } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { create, isValue, makeValue } from './fixtures/liveness.mjs';
import { setUp } from './support/orchestrator.js';
import { seeded, shuffled } from './support/random.mjs';
import { range } from './support/sandbox.js';

const KIB = 1024;
const MIB = 1024 * KIB;
const RING = 512 * KIB;
const FRAME_HEADER = 20;
const CHUNK = RING / 8 - FRAME_HEADER;
/** More than the encoded fields that travel with a value. */
const ENVELOPE = 80;
const BURST = 48;

/** The encoded sizes, in bytes, at which a value starts to take another path. */
const THRESHOLDS = {
  'copied in a loop': 192,
  'small result': 256,
  'long string': 4 * KIB,
  'long UTF-16 string': 8 * KIB,
  'result that the worker drops at once': 16 * KIB,
  'one chunk': CHUNK,
  'encoder slab': 64 * KIB,
  'two chunks': 2 * CHUNK,
  'half the ring': RING / 2,
  'no room for another chunk': 7 * CHUNK,
  'the ring, less its headers': 8 * CHUNK - FRAME_HEADER,
  'the whole ring': RING,
};

/** Runs of sizes that belong together, since a full ring takes several large values in a row. */
function sizeRuns(random) {
  // One size for each word, so that the encoded size meets the threshold exactly.
  const around = (threshold) =>
    range(ENVELOPE / 4 + 3).map((word) => threshold - ENVELOPE + word * 4 - random(4));
  return [
    range(6),
    ...Object.values(THRESHOLDS).map(around),
    range(32).map(() => 7 * CHUNK + random(RING - 7 * CHUNK)),
    range(24).map(() => Math.floor(2 ** (random(2200) / 100))),
    // From 4 MiB, a block asks for large pages.
    [2 * RING, 4 * MIB - 4 * KIB - ENVELOPE, 4 * MIB - ENVELOPE, 4 * MIB],
    // The largest scratch block, less the encoder's spare room. Past it, a value streams through the ring.
    [8 * MIB - 4 * KIB - 4 * ENVELOPE, 8 * MIB - 4 * KIB],
  ];
}

function makeCalls({ large, lengths, forms, progress }, random) {
  const sizes = () => shuffled(sizeRuns(random), random).flat();
  const [argumentSizes, resultSizes, progressSizes] = [sizes(), sizes(), sizes()];
  const pick = (choices) => choices[random(choices.length)];
  return argumentSizes.map((size, id) => ({
    id,
    form: pick(forms),
    length: pick(lengths),
    size: large === 'results' ? random(16) : size,
    resultSize: large === 'arguments' ? random(16) : resultSizes[id],
    progressSizes: progress ? [progressSizes[id], random(16)] : [],
  }));
}

function argumentsOf({ id, form, length, size, resultSize, progressSizes }) {
  return [id, form, length, size, resultSize, progressSizes, makeValue(form, id, size)];
}

/** Makes calls on one pool, and checks all that comes back. */
class Caller {
  readonly pids = new Set();
  settled = 0;
  cancelled = 0;

  constructor(
    readonly exchange,
    readonly shape,
  ) {}

  async serial(calls) {
    for (const call of calls) await this.run(call);
  }

  async burst(calls) {
    for (let at = 0; at < calls.length; at += BURST)
      await Promise.all(calls.slice(at, at + BURST).map((call) => this.run(call)));
  }

  async map(calls) {
    let index = 0;
    function* source() {
      for (const call of calls) yield argumentsOf(call);
    }
    for await (const result of this.exchange.map(source())) this.check(calls[index++], result);
  }

  async run(call) {
    const { cancels, tasksPerWorker } = this.shape;
    // Cancelling a running task costs a new worker, so it is rare.
    const cancel = cancels && { 7: 'at once', 20: 'next turn', 33: 'running' }[call.id % 170];
    const controller = new AbortController();
    const abort = () => controller.abort('cancelled');
    const reported = [];
    const onProgress = (value) => {
      reported.push(value);
      if (cancel === 'running') abort();
    };
    const outcome = this.exchange.run(argumentsOf(call), {
      ...(cancel && { signal: controller.signal }),
      ...(call.progressSizes.length > 0 && { onProgress }),
    });
    if (cancel === 'at once') abort();
    if (cancel === 'next turn') setImmediate(abort);

    const [{ status, value, reason }] = await Promise.allSettled([outcome]);
    if (status === 'fulfilled') {
      this.check(call, value);
      const right = reported.map((one, at) =>
        isValue(one, call.form, call.id + 2 + at, call.progressSizes[at]),
      );
      expect(right, `progress of ${JSON.stringify(call)}`).toEqual(call.progressSizes.map(() => true));
      return;
    }
    const killedAsNeighbour = cancels && tasksPerWorker > 1 && reason?.code === 'CLPR_KILLED';
    if (cancel && reason === 'cancelled') this.cancelled++;
    else if (!killedAsNeighbour) throw reason;
    this.settled++;
  }

  check(call, [pid, value]) {
    expect(isValue(value, call.form, call.id + 1, call.resultSize), JSON.stringify(call)).toBe(true);
    this.pids.add(pid);
    this.settled++;
  }
}

/** The pool reports a stuck worker with console.error and replaces it, which must not rescue a test. */
function watchConsole() {
  const spy = vi.spyOn(console, 'error');
  onTestFinished(() => spy.mockRestore());
  return new Promise((_, reject) => {
    spy.mockImplementation((...parts) => reject(new Error(`console.error was called: ${format(...parts)}`)));
  });
}

/** Waiting calls take all of it, so that large arguments go through the ring in chunks. */
function holdScratchMemory() {
  const { hold } = setUp({ concurrency: 1 });
  for (const size of [100 * KIB, 400 * KIB, 1600 * KIB])
    for (const _ of range(32)) hold.run({ value: Buffer.alloc(size) }).catch(() => {});
}

const DEFAULTS = {
  submit: 'serial',
  large: 'both',
  lengths: ['sync', 'instant', 'sleeping', 'busy'],
  forms: ['buffer'],
  concurrency: 1,
  tasksPerWorker: 1,
};
const ALL_FORMS = ['buffer', 'latin1', 'utf16', 'typedArray'];

const SHAPES = {
  'serial, large arguments, sleeping tasks': { large: 'arguments', lengths: ['sleeping'] },
  'serial, large arguments, busy tasks': { large: 'arguments', lengths: ['busy'] },
  'serial, large results, mixed tasks': { large: 'results' },
  'serial, sync tasks': { lengths: ['sync'] },
  'serial, instant tasks, strings': { lengths: ['instant'], forms: ['latin1', 'utf16'] },
  'serial, progress values': { progress: true },
  'burst, large arguments, mixed tasks': { submit: 'burst', large: 'arguments' },
  // The worker takes each next task as the last one settles, outside a turn of its channel.
  'burst, large arguments, instant tasks': { submit: 'burst', large: 'arguments', lengths: ['instant'] },
  'burst, large results, sync tasks': { submit: 'burst', large: 'results', lengths: ['sync'] },
  'burst, two workers, every form': { submit: 'burst', concurrency: 2, forms: ALL_FORMS },
  'burst, four tasks in a worker, progress values': { submit: 'burst', tasksPerWorker: 4, progress: true },
  'map, sleeping tasks': { submit: 'map', lengths: ['sleeping'] },
  'map, three workers, quick tasks': { submit: 'map', concurrency: 3, lengths: ['sync', 'instant'] },
  'map, two workers of three tasks': { submit: 'map', concurrency: 2, tasksPerWorker: 3 },
  'serial, streamed arguments': { streamed: true, large: 'arguments', lengths: ['sleeping', 'busy'] },
  'burst, streamed arguments': { streamed: true, submit: 'burst', large: 'arguments', lengths: ['instant'] },
  'serial, cancels': { cancels: true, progress: true, lengths: ['instant', 'sleeping'] },
  'burst, two workers, cancels': { submit: 'burst', concurrency: 2, cancels: true, progress: true },
  'burst, three tasks in a worker, cancels': {
    submit: 'burst',
    tasksPerWorker: 3,
    cancels: true,
    progress: true,
  },
  'serial, recycled workers': { maxTasksPerWorker: 70 },
  'map, two recycled workers of two tasks': {
    submit: 'map',
    concurrency: 2,
    tasksPerWorker: 2,
    maxTasksPerWorker: 45,
  },
};

test.each(Object.keys(SHAPES).map((name, seed) => [name, seed]))(
  'every call settles: %s',
  async (name, seed) => {
    const shape = { ...DEFAULTS, ...SHAPES[name] };
    const { concurrency, tasksPerWorker, maxTasksPerWorker, cancels } = shape;
    const complaint = watchConsole();
    if (shape.streamed) holdScratchMemory();
    const { clpr, exchange } = create({ concurrency, tasksPerWorker, maxTasksPerWorker });
    onTestFinished(() => clpr.close({ force: true }));
    const calls = makeCalls(shape, seeded(seed));
    const caller = new Caller(exchange, shape);

    await Promise.race([complaint, caller[shape.submit](calls).then(() => clpr.close())]);

    expect(caller.settled).toBe(calls.length);
    if (cancels) expect(caller.cancelled).toBeGreaterThan(0);
    else if (maxTasksPerWorker)
      expect(caller.pids.size).toBeGreaterThanOrEqual(calls.length / maxTasksPerWorker);
    else expect(caller.pids.size, 'workers seen').toBeLessThanOrEqual(concurrency);
  },
);
