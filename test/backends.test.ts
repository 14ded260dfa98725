// What run, map and mapSettled promise, on the local pool and through BullMQ alike.

import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { values } from './fixtures/stored/values.mjs';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { hasRedis, reportMissingRedis, setUpRemote } from './support/redis.js';
import { collect, failure, range, until } from './support/sandbox.js';

reportMissingRedis();

const backends = {
  pool: async (places = 2) => setUp({ concurrency: places }),
  bullmq: (places = 2) => setUpRemote({ workers: places }),
};

for (const [name, open] of Object.entries(backends)) {
  describe.skipIf(name === 'bullmq' && !hasRedis)(name, () => {
    test('values and errors arrive whole', async () => {
      const { echo, throwRich, throwValue, giveFunction, clpr } = await open();
      expect(await Promise.all(values.map((value) => echo.run(value)))).toStrictEqual(values);
      const large = Buffer.alloc(3e6, 'abc');
      expect((await echo.run(large)).equals(large)).toBe(true);
      const error = await failure(throwRich.run());
      expect(error).toBeInstanceOf(TypeError);
      expect(error).toMatchObject({ name: 'HttpError', status: 502, cause: { message: 'several' } });
      expect(error.stack).toContain('actions.mjs');
      expect(await failure(throwValue.run(undefined))).toBeUndefined();
      const unknown = clpr.addAction({ name: 'unknown', callback() {} });
      const failures = await Promise.all(
        [echo.run(() => {}), giveFunction.run(), unknown.run()].map(failure),
      );
      expect(failures.map(({ code }) => code)).toEqual([
        'CLPR_SERIALIZATION',
        'CLPR_SERIALIZATION',
        'CLPR_UNKNOWN_ACTION',
      ]);
      expect(clpr.stats()).toMatchObject({ queued: 0, running: 0, completed: values.length + 1, failed: 4 });
    });

    test('timeouts, crashes and memory limits fail one task, and retries try again', async () => {
      const { step, path } = await open();
      const limits = [
        ['loop', { timeout: 50 }],
        ['exit', {}],
        ['buffers', { maxMemory: 2e8 }],
      ];
      const failures = await Promise.all(
        limits.map(([fault, options]) => failure(step.run({ fault }, options))),
      );
      expect(failures).toMatchObject([
        { code: 'CLPR_TIMEOUT' },
        { code: 'CLPR_CRASHED', exitCode: 3 },
        { code: 'CLPR_MEMORY_LIMIT' },
      ]);
      const flaky = (id, retries) =>
        step.run({ id, log: path('log'), fault: 'throw', faultyAttempts: 2 }, { retries, retryDelay: 10 });
      expect([await flaky(1, 2), await failure(flaky(2, 1))]).toEqual([1, expect.any(RangeError)]);
      expect(linesOf(path('log')).join('')).toBe('11122');
    });

    test('higher priorities start first, and progress arrives in order before the result', async () => {
      const { step, hold, report, path, write, clpr } = await open(1);
      const held = hold.run({ started: path('pid'), release: path('release') });
      await pidsIn(path('pid'));
      const queued = [0, 5, -1, 5, 0].map((priority, id) => step.run({ id, log: path('log') }, { priority }));
      await until(() => clpr.stats().running === 1 && clpr.stats().queued === 5);
      write('release', '');
      await Promise.all([held, ...queued]);
      expect(linesOf(path('log')).join('')).toBe('13042');
      const seen = [];
      expect([
        await report.run([1n, ...range(50)], { onProgress: (value) => seen.push(value) }),
        seen,
      ]).toEqual(['finished', [1n, ...range(50)]]);
    });

    test('an abort kills the running task, and queued ones never start', async () => {
      const { step, hold, add, path } = await open(1);
      const controller = new AbortController();
      const { signal } = controller;
      const running = failure(
        hold.run({ started: path('pids'), block: true, child: true }, { signal, retries: 5 }),
      );
      const pids = await pidsIn(path('pids'), 2);
      const queued = range(5).map((id) => failure(step.run({ id, log: path('log') }, { signal })));
      await new Promise(setImmediate);
      controller.abort('enough');
      expect(new Set(await Promise.all([running, ...queued]))).toEqual(new Set(['enough']));
      await gone(pids);
      expect([await add.run({ x: 1, y: 2 }), existsSync(path('log')), linesOf(path('pids')).length]).toEqual([
        3,
        false,
        2,
      ]);
    });

    test('batches keep their order, stay bounded, and resume from a journal', async () => {
      const { add, step, path } = await open();
      let pulled = 0;
      function* endless() {
        for (;;) yield { x: pulled++, y: 0 };
      }
      let expected = 0;
      for await (const sum of add.map(endless())) {
        expect(sum).toBe(expected);
        if (++expected === 1500) break;
      }
      expect(pulled).toBeLessThan(12_000);

      const inputs = range(4).map((id) => ({ id, log: path('log'), fault: id === 2 && 'throw' }));
      for (const _ of range(2)) {
        const items = await collect(step.mapSettled(inputs, { journal: path('journal') }));
        expect(items.map(({ value, reason }) => value ?? reason.name)).toEqual([0, 1, 'RangeError', 3]);
      }
      expect(linesOf(path('log')).sort().join('')).toBe('01223');
      expect(await failure(collect(step.map(inputs)))).toBeInstanceOf(RangeError);
    });
  });
}
