import { expect, onTestFinished, test, vi } from 'vitest';
import { TASKS, withPool } from './support/pool.js';
import { gone, linesOf } from './support/processes.js';
import { collect, failure, range, sandbox, script, until } from './support/sandbox.js';

async function untilFailure(stream) {
  const values = [];
  try {
    for await (const value of stream) values.push(value);
  } catch (error) {
    return { values, error };
  }
  throw new Error('The stream did not fail.');
}

/** Reads a value, and leaves once the generator has reported that it is in its next step. Returns the value. */
async function leaveInStep(action, args?) {
  const onProgress = vi.fn();
  for await (const value of action.stream(args, { onProgress })) {
    await until(() => onProgress.mock.calls.length > 0);
    return value;
  }
}

// Around the first window, and past the largest.
test.each([0, 1, 15, 16, 17, 4096, 30_000])('%i values arrive in order', async (to) => {
  expect(await collect(withPool().action('numbers').stream({ to }))).toEqual(range(to));
});

test.each([60_000, 70_000, 500_000, 2 ** 20, 2 ** 22, 9_000_000])(
  'values of %i bytes arrive whole',
  async (size) => {
    const values = await collect(withPool().action('numbers').stream({ to: 12, size }));
    expect(values.map((bytes, n) => bytes.equals(Buffer.alloc(size, n)))).toEqual(range(12).map(() => true));
  },
);

test('a function may return a generator', async () => {
  expect(await collect(withPool().action('wrapped').stream(3))).toEqual([0, 1, 2]);
});

test('reads that overlap get the values in order', async () => {
  const stream = withPool().action('numbers').stream({ to: 2 });
  const steps = await Promise.all(range(4).map(() => stream.next()));
  expect(steps.map(({ done, value }) => (done ? 'done' : value))).toEqual([0, 1, 'done', 'done']);
});

test.each([
  ['values', undefined, 16],
  ['bytes', 2 ** 21, 3],
])('a reader that stops pauses the generator, by %s', async (_, size, most) => {
  const { action, path } = withPool({ concurrency: 1 });
  await action('numbers')
    .stream({ log: path('log'), size })
    .next();
  // This runs only once the stream has been paused for a while.
  await action('echo').run();
  expect(linesOf(path('log')).length).toBeLessThanOrEqual(most);
});

test('leaving the loop runs its finally first, and keeps the worker', async () => {
  const { action, path } = withPool({ concurrency: 1 });
  const pid = await action('pid').run();
  for await (const n of action('numbers').stream({ log: path('log') })) if (n === 40) break;
  expect([linesOf(path('log')).at(-1), await action('pid').run()]).toEqual(['finally', pid]);
});

test.each([
  ['ends by itself', 300],
  ['uses its signal', 600_000],
])('leaving in the middle of a step that %s runs its finally', async (_, step) => {
  const { action, path } = withPool({ killGrace: 10 });
  await leaveInStep(action('slowly'), { log: path('log'), step });
  expect(linesOf(path('log'))).toEqual(['finally']);
});

test('leaving in the middle of a step that never ends kills the worker', async () => {
  const warn = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  await gone(await leaveInStep(withPool().action('stuck')));
  expect(warn.mock.calls).toEqual([[expect.stringContaining('its worker is killed')]]);
});

test('an error in finally reaches the one who leaves', async () => {
  const stream = withPool().action('numbers').stream({ failFinally: true });
  await stream.next();
  expect((await failure(stream.return())).message).toBe('in finally');
});

test('an error in a step that was never asked for does not', async () => {
  const { action, pool } = withPool();
  const stream = action('numbers').stream({ failAt: 5 });
  await stream.next();
  await until(() => pool.stats().failed === 1);
  expect((await stream.return()).done).toBe(true);
});

test('one that is left before it has started never runs', async () => {
  const { action, path } = withPool({ concurrency: 1 });
  const stream = action('numbers').stream({ log: path('log') });
  const first = stream.next();
  await stream.return();
  await action('echo').run();
  expect([(await first).done, linesOf(path('log'))]).toEqual([true, []]);
});

test.each([
  ['numbers', { failAt: 2 }, [0, 1], /at 2/],
  ['crashes', undefined, [1, 2], /SIGKILL/],
])('the values before a failure of %s arrive', async (name, args, values, message) => {
  const outcome = await untilFailure(withPool().action(name).stream(args));
  expect([outcome.values, outcome.error.message]).toEqual([values, expect.stringMatching(message)]);
});

test('it is retried before its first value', async () => {
  expect(await collect(withPool().action('flaky').stream({ failsAfter: 0 }, { retries: 5 }))).toEqual([
    'made it',
  ]);
});

test('it is not retried after its first value', async () => {
  const { values, error } = await untilFailure(
    withPool().action('flaky').stream({ failsAfter: 1 }, { retries: 5 }),
  );
  expect([values, error.message]).toEqual([[1], 'attempt 1']);
});

test('its timeout covers all of it', async () => {
  const { error } = await untilFailure(withPool().action('stuck').stream(undefined, { timeout: 100 }));
  expect(error.code).toBe('CLPR_TIMEOUT');
});

test('an abort drops the values that wait', async () => {
  const { action, pool } = withPool();
  const controller = new AbortController();
  const stream = action('numbers').stream({ to: 5 }, { signal: controller.signal });
  await stream.next();
  await until(() => pool.stats().completed === 1);
  controller.abort('enough');
  expect(await failure(stream.next())).toBe('enough');
});

test('a value that cannot be sent fails it, after its finally', async () => {
  const { action, path } = withPool();
  const { error } = await untilFailure(action('unsendable').stream(path('log')));
  expect([error.code, linesOf(path('log'))]).toEqual(['CLPR_SERIALIZATION', ['finally']]);
});

test.each([{}, { maxTasksPerWorker: 1 }, { tasksPerWorker: 2 }])(
  'its reader may wait for tasks of the same pool, with %o',
  async (options) => {
    const { action } = withPool({ concurrency: 1, ...options });
    const sums = [];
    for await (const n of action('numbers').stream({})) {
      for await (const m of action('numbers').stream({})) {
        sums.push(await action().run(n + m));
        if (m === 1) break;
      }
      if (n === 1) break;
    }
    expect(sums).toEqual([1, 2, 2, 3]);
  },
);

test('its reader may wait for a task while the other workers are busy for ever', async () => {
  const { action, path } = withPool();
  action('hold')
    .run({ started: path('pid'), release: path('never') })
    .catch(() => {});
  await action('numbers').stream({}).next();
  expect(await action().run(1)).toBe(2);
});

test.each([
  "const emitter = new EventEmitter(); setTimeout(() => emitter.emit('value'), 5); return on(emitter, 'value');",
  'const stream = new PassThrough(); stream.write("x"); return stream;',
])('leaving a source that waits ends it, and keeps the worker: %s', async (body) => {
  const source = `import { EventEmitter, on } from 'node:events'; import { PassThrough } from 'node:stream';
    export const pid = () => process.pid; export default () => { ${body} }`;
  const { action } = withPool({ concurrency: 1 }, 'tasks.mjs', source);
  const pid = await action('pid').run();
  for await (const _ of action().stream()) break;
  expect(await action('pid').run()).toBe(pid);
});

test('its reader may wait for a broadcast', async () => {
  const { action } = withPool();
  const stream = action('numbers').stream({});
  await Promise.all([stream.next(), action('echo').run()]);
  expect(await action('echo').broadcast('hello')).toEqual(['hello', 'hello']);
});

test('more streams than workers can be read in step', async () => {
  const { action } = withPool();
  const streams = range(5).map(() => action('numbers').stream({ to: 100 }));
  for (const n of range(100)) {
    const steps = await Promise.all(streams.map((stream) => stream.next()));
    expect(steps.map(({ value }) => value)).toEqual([n, n, n, n, n]);
  }
});

test('streams and tasks mix', async () => {
  const { action } = withPool();
  const work = range(300).map((n) =>
    n % 3 ? action().run(n) : collect(action('numbers').stream({ to: n })),
  );
  expect(await Promise.all(work)).toEqual(range(300).map((n) => (n % 3 ? n + 1 : range(n))));
});

test('close waits for a stream that is being read', async () => {
  const { action, pool } = withPool();
  const stream = action('numbers').stream({ to: 5000 });
  await stream.next();
  const [rest] = await Promise.all([collect(stream), pool.close()]);
  expect(rest.length).toBe(4999);
});

test('close ends a stream that nobody reads', async () => {
  const { action, pool, path } = withPool();
  const stream = action('numbers').stream({ log: path('log') });
  await stream.next();
  await pool.close();
  const { values, error } = await untilFailure(stream);
  expect([values.length, error.code, linesOf(path('log')).at(-1)]).toEqual([15, 'CLPR_CLOSED', 'finally']);
});

test('a stream that nobody reads lets the program end, and one that is read again does not', async () => {
  const { stdout, code } = await sandbox().run(
    script(`
      const stream = c.newPool('${TASKS}').action('numbers').stream({});
      await stream.next();
      await new Promise((done) => process.once('beforeExit', done));
      for (let n = 1; n < 500; n++) await stream.next();
      console.log((await stream.next()).value);`),
  );
  expect([stdout, code]).toEqual(['500\n', 0]);
});

test.each([
  ['run', (pool, options) => pool.action('numbers').run({}, options), /is a generator.*stream\(\)/],
  ['a job', (pool, options) => pool.startAction('numbers', {}, options).wait(), /is a generator.*stream\(\)/],
  [
    'stream',
    (pool, options) => collect(pool.action('echo').stream([1], options)),
    /not a generator.*run\(\)/,
  ],
])('%s on the wrong kind of function fails, with no retry', async (_, call, message) => {
  const error = await failure(call(withPool().pool, { retries: Number.POSITIVE_INFINITY }));
  expect(error).toMatchObject({ code: 'CLPR_INVALID_ARGUMENT', message: expect.stringMatching(message) });
});
