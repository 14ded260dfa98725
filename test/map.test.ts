import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { gone, pidsIn } from './support/processes.js';
import { collect, failure, range, until } from './support/sandbox.js';

/** An endless source that counts its pulls. */
function counted(make) {
  const state = { pulled: 0, closed: false };
  function* source() {
    try {
      for (;;) yield make(state.pulled++);
    } finally {
      state.closed = true;
    }
  }
  return { state, source: source() };
}

const quiet = (clpr) => until(() => clpr.stats().completed > 0 && clpr.stats().queued === 0);

test('results keep input order, from sources of both kinds', async () => {
  const { echo, nap } = setUp();
  async function* later() {
    for (const value of range(5000)) yield value;
  }
  expect(await collect(echo.map(range(50_000)))).toEqual(range(50_000));
  expect(await collect(echo.map(later()))).toEqual(range(5000));
  expect(await collect(nap.map(new Set([60, 1, 30])))).toEqual([60, 1, 30]);
  expect(await collect(echo.map([]))).toEqual([]);
});

test('unordered results come as they finish', async () => {
  const { hold, path, write } = setUp();
  const inputs = [
    { release: path('go'), value: 'slow' },
    { release: '/', value: 'quick' },
  ];
  const seen = [];
  for await (const value of hold.map(inputs, { ordered: false })) {
    seen.push(value);
    write('go', '');
  }
  expect(seen).toEqual(['quick', 'slow']);
});

test('mapSettled yields each outcome with its index and input', async () => {
  const inputs = [{ id: 'a' }, { fault: 'exit' }, { id: () => {} }, { id: 'd' }];
  expect(await collect(setUp().step.mapSettled(inputs))).toEqual([
    { index: 0, input: inputs[0], status: 'fulfilled', value: 'a' },
    {
      index: 1,
      input: inputs[1],
      status: 'rejected',
      reason: expect.objectContaining({ code: 'CLPR_CRASHED' }),
    },
    {
      index: 2,
      input: inputs[2],
      status: 'rejected',
      reason: expect.objectContaining({ code: 'CLPR_SERIALIZATION' }),
    },
    { index: 3, input: inputs[3], status: 'fulfilled', value: 'd' },
  ]);
});

test('the first failure cancels the rest at once, though an earlier item still runs', async () => {
  const { hold, path } = setUp();
  let pids = [];
  async function* inputs() {
    yield { started: path('pid'), block: true };
    pids = await pidsIn(path('pid'));
    yield null;
  }
  expect(await failure(collect(hold.map(inputs())))).toBeInstanceOf(TypeError);
  await gone(pids);
});

test('leaving the loop closes an endless source and cancels what is left', async () => {
  const { clpr, echo } = setUp();
  const { state, source } = counted((index) => index);
  for await (const value of echo.map(source)) if (value === 10_000) break;
  expect(state.closed).toBe(true);
  expect(clpr.stats()).toMatchObject({ queued: 0, running: 0 });
  expect(await echo.run('still works')).toBe('still works');
});

test('a slow consumer holds the source back', async () => {
  const { clpr, echo } = setUp();
  const { state, source } = counted((index) => index);
  const batch = echo.map(source);
  await batch.next();
  await quiet(clpr);
  expect(state.pulled).toBeLessThan(2100);
  await batch.return();
});

test('large results hold it back sooner', async () => {
  const { clpr, giveBytes } = setUp();
  const { state, source } = counted(() => 4 * 2 ** 20);
  const batch = giveBytes.map(source);
  await batch.next();
  await quiet(clpr);
  expect(state.pulled).toBeLessThan(30);
  await batch.return();
});

test('one slow item holds it back too, and the batch then goes on', async () => {
  const { clpr, hold, path, write } = setUp();
  const { state, source } = counted((value) => ({ release: value === 0 ? path('go') : '/', value }));
  const batch = hold.map(source);
  const first = batch.next();
  await until(() => clpr.stats().completed === 2047);
  expect(state.pulled).toBe(2048);
  write('go', '');
  expect((await first).value).toBe(0);
  for await (const value of batch) if (value === 5000) break;
});

test("a source's error comes after the results of its earlier inputs", async () => {
  const seen = [];
  function* broken() {
    yield* [1, 2];
    throw new Error('bad source');
  }
  const consume = async () => {
    for await (const value of setUp().echo.map(broken())) seen.push(value);
  };
  expect((await failure(consume())).message).toBe('bad source');
  expect(seen).toEqual([1, 2]);
});

test('an abort ends a batch whose source never answers', async () => {
  const { hold, path } = setUp();
  async function* stuck() {
    yield { started: path('pid') };
    await new Promise(() => {});
  }
  const controller = new AbortController();
  const result = failure(collect(hold.mapSettled(stuck(), { signal: controller.signal })));
  const pids = await pidsIn(path('pid'));
  controller.abort('enough');
  expect(await result).toBe('enough');
  await gone(pids);
});

test('a batch is not refused by maxQueue, and ends with an error at close', async () => {
  const { clpr, echo } = setUp({ maxQueue: 1 });
  const consume = async () => {
    for await (const value of echo.map(counted((index) => index).source))
      if (value === 5000) await clpr.close();
  };
  expect((await failure(consume())).code).toBe('CLPR_CLOSED');
});

test('large failures count toward the bound, and inputs that fail at once do not hold off an abort', async () => {
  const { throwValue, echo } = setUp();
  let pulled = 0;
  function* endless(make) {
    for (; ; pulled++) yield make();
  }
  const large = Buffer.alloc(1e6);
  const batch = throwValue.mapSettled(endless(() => large));
  await batch.next();
  await until(() => pulled > 10);
  await echo.run(0, { priority: -1 });
  await batch.return();
  expect(pulled).toBeLessThan(40);
  const signal = AbortSignal.timeout(20);
  const drain = async () => {
    for await (const _ of echo.mapSettled(
      endless(() => Symbol()),
      { signal },
    ));
  };
  expect((await failure(drain())).name).toBe('TimeoutError');
});

test('leaving the loop destroys a stream that is waiting for data', async () => {
  const source = new Readable({ objectMode: true, read() {} });
  source.push(1);
  for await (const _ of setUp().echo.map(source)) break;
  expect(source.destroyed).toBe(true);
});
