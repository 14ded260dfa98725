import { readFileSync } from 'node:fs';
import { sharedBuffer } from 'clpr';
import { describe, expect, test } from 'vitest';
import { pack, storable } from '../lib/codec/codec.js';
import { decode } from '../lib/codec/decoder.js';
import { Format, LIVE } from '../lib/codec/format.js';
import { setUp } from './support/orchestrator.js';
import { gone, linux } from './support/processes.js';
import { hasRedis, setUpRemote } from './support/redis.js';
import { collect, launch, range, sandbox, script, until } from './support/sandbox.js';
import { assertSameGraph } from './support/values.js';

describe('typed arrays', () => {
  const memory = Uint8Array.from(range(64)).buffer;
  const values = [
    new Float64Array([0.5, -0]),
    memory,
    { view: new DataView(memory, 3, 9), same: memory, words: [new BigUint64Array(memory, 8, 2)] },
  ];
  const formatOf = ({ block, start }) => block.words[start];

  test.each(values)("%o does not go through V8's serializer", (value) => {
    expect(formatOf(pack(value)) & ~LIVE).not.toBe(Format.v8);
    assertSameGraph(decode(pack(value)), structuredClone(value));
  });

  test.each(values)('%o is stored in format 1', (value) => {
    expect(formatOf(storable(pack(value)))).toBe(Format.v8);
    assertSameGraph(decode(storable(pack(value))), structuredClone(value));
  });

  test('a resizable buffer stays resizable', () => {
    expect(decode(pack(new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 })))).buffer.maxByteLength).toBe(
      8,
    );
  });

  test('a detached buffer is refused', () => {
    const view = new Uint8Array(4);
    structuredClone(view.buffer, { transfer: [view.buffer] });
    expect(() => pack({ view })).toThrow(/detached|cloned/);
  });
});

describe('sharedBuffer', () => {
  test('is a zeroed Buffer of that size', () => {
    expect([0, 5].map(sharedBuffer)).toStrictEqual([Buffer.alloc(0), Buffer.alloc(5)]);
  });

  test.each([-1, 1.5, '8', undefined, 2 ** 60])('refuses the size %o', (size) => {
    expect(() => sharedBuffer(size)).toThrow(expect.objectContaining({ code: 'CLPR_INVALID_ARGUMENT' }));
  });

  test.each([
    ['a Buffer', (whole) => whole.subarray(8, 16), 8],
    ['a typed array', (whole) => new Uint16Array(whole.buffer, 8, 4), 8],
    ['a DataView', (whole) => new DataView(whole.buffer, 8, 8), 8],
    ['the ArrayBuffer', (whole) => whole.buffer, 0],
  ])('%s crosses by reference, also where V8 carries the rest', async (_, viewOn, offset) => {
    const { paint, echo } = setUp();
    for (const other of [1, new Map()]) {
      const whole = sharedBuffer(32);
      const view = viewOn(whole);
      await paint.run({ view, other, byte: 7 });
      expect(whole.indexOf(7)).toBe(offset);
      const back = (await echo.run({ view, other })).view;
      expect([back.constructor, (back.buffer ?? back) === whole.buffer]).toEqual([view.constructor, true]);
    }
  });

  test('one that a worker makes outlives it, and reaches another', async () => {
    const { share, paint } = setUp({ maxTasksPerWorker: 1 });
    const { view, pid } = await share.run(100_000);
    await gone(pid);
    expect(view.every((byte) => byte === 1)).toBe(true);
    await paint.run({ view, byte: 2 });
    expect(view.every((byte) => byte === 2)).toBe(true);
  });

  test('Atomics counts exactly across workers', async () => {
    const { count } = setUp();
    const counter = new Int32Array(sharedBuffer(4).buffer);
    await collect(count.map(range(8).map(() => ({ counter, times: 500_000 }))));
    expect(counter[0]).toBe(4_000_000);
  });

  test('thousands of them cross, in one value and in a burst, past what a socket holds', async () => {
    const { echo, paint } = setUp();
    const views = range(1500).map(() => sharedBuffer(8));
    await Promise.all(views.map((view) => paint.run({ view, byte: 3 })));
    const back = await echo.run(views);
    expect(back.every((view, at) => view.buffer === views[at].buffer && view[7] === 3)).toBe(true);
  });

  test("a job's arguments and result are copies of the view's own bytes", async () => {
    const { clpr, paint, echo, share } = setUp();
    const whole = sharedBuffer(1 << 20).fill(5);
    const view = new Uint16Array(whole.buffer, 8, 2);
    await clpr.startAction(paint, { view, byte: 7 }).wait();
    const copy = await clpr.startAction(echo, view).wait();
    expect([whole.includes(7), [...copy], copy.buffer.byteLength]).toEqual([false, [0x505, 0x505], 4]);
    expect((await clpr.startAction(share, 2).wait()).view).toEqual(Buffer.from([1, 1]));
  });

  test('a journal stores its bytes', async () => {
    const { share, path } = setUp();
    const [first] = await collect(share.map([2], { journal: path('journal') }));
    first.view.fill(9);
    expect(await collect(share.map([2], { journal: path('journal') }))).toEqual([
      { ...first, view: Buffer.from([1, 1]) },
    ]);
  });

  test.runIf(hasRedis)('BullMQ carries its bytes as they were at the call', async () => {
    const { echo, share } = await setUpRemote({ workers: 1 });
    const view = sharedBuffer(2).fill(4);
    const echoed = echo.run(view);
    view.fill(0);
    expect([await echoed, (await share.run(1)).view]).toEqual([Buffer.from([4, 4]), Buffer.from([1])]);
  });

  test('a state shares it, through its setup, its extras and its calls', async () => {
    const { stdout } = await sandbox().run(
      script(`
      const clpr = c.newOrchestrator();
      const kind = clpr.addState({ name: 'kind', setup(given) {
        const own = c.sharedBuffer(1);
        return [(third) => { for (const view of [given, own, third]) view[0]++; }, own];
      } });
      await clpr.addMain(async () => {
        const [first, third] = [c.sharedBuffer(1), c.sharedBuffer(1)];
        const state = await kind.create([first]);
        await state.call(third);
        console.log(first[0], state.extras[0][0], third[0]);
      });`),
    );
    expect(stdout).toBe('1 1 1\n');
  });

  const underLimit = (body) => {
    const box = sandbox();
    const argv = [
      'sh',
      '-c',
      'ulimit -n 200; exec "$@"',
      'sh',
      process.execPath,
      box.write('main.mjs', script(body)),
    ];
    return launch(argv, { cwd: box.folder }).closed;
  };

  test('past half of the descriptors, it fails with CLPR_LIMIT', async () => {
    const { stdout } = await underLimit(`
      const kept = [];
      try { for (;;) kept.push(c.sharedBuffer(1)); } catch (error) { console.log(kept.length, error.code); }`);
    expect(stdout).toBe('100 CLPR_LIMIT\n');
  });

  test('a moment with no free descriptor fails only the large value that arrives in it', async () => {
    const { stdout } = await underLimit(`
      const clpr = c.newOrchestrator({ concurrency: 1 });
      const make = clpr.addAction({ name: 'make', callback: (size) => Buffer.alloc(size) });
      await clpr.addMain(async () => {
        const [files, size] = [[], () => make.run(1e5).then(({ length }) => length, ({ code }) => code)];
        await make.run(0);
        try { for (;;) files.push(fs.openSync('/dev/null')); } catch {}
        const during = await size();
        for (const file of files) fs.closeSync(file);
        console.log(during, await size());
      });`);
    expect(stdout).toBe('CLPR_LIMIT 100000\n');
  });

  test('workers with the same random seed make different buffers', async () => {
    const { share } = setUp({ maxTasksPerWorker: 1, execArgv: ['--random-seed=1'] });
    const [first, second] = [await share.run(1), await share.run(2)];
    expect([first.view.buffer.byteLength, second.view.buffer.byteLength]).toEqual([1, 2]);
  });

  test('those that were dropped do not count toward that limit', async () => {
    const { stdout, stderr } = await underLimit(`
      const clpr = c.newOrchestrator({ concurrency: 1 });
      const swap = clpr.addAction({ name: 'swap', callback: (view) => c.sharedBuffer(1).fill(view[0]) });
      await clpr.addMain(async () => {
        let sum = 0;
        for (let i = 0; i < 500; i++) sum += (await swap.run(c.sharedBuffer(1).fill(1)))[0];
        console.log(sum);
      });`);
    expect([stdout, stderr]).toEqual(['500\n', '']);
  });
});

describe.runIf(linux)('an idle pool gives memory back', () => {
  const segmentsOf = (pid) => readFileSync(`/proc/${pid}/maps`, 'utf8').match(/memfd:clpr/g).length;
  const residentOf = (pid) =>
    Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;

  test('a worker unmaps a shared buffer that it no longer holds', async () => {
    const { paint, pid } = setUp({ concurrency: 1 });
    const worker = await pid.run();
    const before = segmentsOf(worker);
    await paint.run({ view: sharedBuffer(4096), byte: 1 });
    await until(() => segmentsOf(worker) === before);
    expect(await pid.run()).toBe(worker);
  });

  test('a worker unmaps one that it made and returned', async () => {
    const { share, pid } = setUp({ concurrency: 1 });
    const before = segmentsOf(await pid.run());
    const made = await share.run(4096);
    await until(() => segmentsOf(made.pid) === before, 5000);
    expect(made.view[0]).toBe(1);
  });

  test.each([4, 100])('a worker shrinks after values of %i MiB', async (mebibytes) => {
    const { echo, pid } = setUp({ concurrency: 1 });
    const worker = await pid.run();
    const [resident, segments] = [residentOf(worker), segmentsOf(worker)];
    const value = new Float64Array(mebibytes << 17).fill(1);
    for (let sent = 0; sent < 100; sent += mebibytes) await echo.run(value);
    await until(() => segmentsOf(worker) === segments && residentOf(worker) < resident + 15e6, 5000);
    expect(await pid.run()).toBe(worker);
  });
});

test.runIf(linux)('a closed pool leaves no scratch memory, however its large tasks ended', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const make = (name) => { const clpr = c.newOrchestrator({ name, maxValueBytes: 3e6 });
      return [clpr, clpr.addAction({ name: 'work', callback: ([bytes, fails]) => fails ? JSON.parse('{') : bytes })]; };
    const [[first, warm], [clpr, work]] = ['first', 'second'].map(make);
    await first.addMain(async () => {
      const count = () => [fs.readdirSync('/proc/self/fd').length, fs.readFileSync('/proc/self/maps', 'utf8').match(/memfd:clpr/g).length].join();
      await warm.run([]);
      const [before, bytes, controller] = [count(), Buffer.alloc(1e6), new AbortController()];
      const calls = [[[bytes]], [[bytes, true]], [[bytes], { signal: controller.signal }], [[bytes], { signal: AbortSignal.abort() }], [[bytes, () => {}]], [[Buffer.alloc(4e6)]]];
      const outcomes = Promise.allSettled(calls.map((call) => work.run(...call)));
      controller.abort();
      await outcomes;
      for (const _ of [1, 2]) for await (const _ of work.map([[bytes]], { journal: 'journal' }));
      await clpr.close();
      console.log(before === count());
    });`),
  );
  expect(stdout).toBe('true\n');
});
