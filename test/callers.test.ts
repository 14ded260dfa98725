// What clpr owes the program that calls it: its context, its timers, its memory and its descriptors.

import { AsyncLocalStorage } from 'node:async_hooks';
import { createReadStream } from 'node:fs';
import { exec, writeFileAtomic } from 'clpr';
import { expect, onTestFinished, test, vi } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { collect, failure, range, sandbox, script, until } from './support/sandbox.js';

test("a batch's source, its clean-up and its key see their caller's store", async () => {
  const { echo, path } = setUp();
  const storage = new AsyncLocalStorage();
  await storage.run('first', () => echo.run(0));
  const seen = new Set();
  function* source() {
    try {
      for (let n = 0; ; n++) yield seen.add(storage.getStore()) && n;
    } finally {
      seen.add(storage.getStore());
    }
  }
  const key = (n) => seen.add(storage.getStore()) && n;
  for await (const n of storage.run('mine', () => echo.map(source(), { key, journal: path('journal') })))
    if (n === 5000) break;
  expect([...seen]).toEqual(['mine']);
});

test("the loader sees its caller's store", async () => {
  const { stdout } = await sandbox().run(
    script(`
      const storage = new (await import('node:async_hooks')).AsyncLocalStorage();
      const clpr = c.newOrchestrator({ dumper: String, loader: () => storage.getStore() ?? 'none' });
      const echo = clpr.addAction({ name: 'echo', callback: (value) => value });
      await clpr.addMain(async () => console.log(...(await Promise.all(['a', 'b'].map((store) => storage.run(store, () => echo.run(1)))))));`),
  );
  expect(stdout).toBe('a b\n');
});

test.each([
  ['run', ({ echo }) => echo.run(1), 1],
  [
    'an async map',
    ({ echo }) =>
      collect(
        echo.map(
          (async function* () {
            yield 1;
          })(),
        ),
      ),
    [1],
  ],
  [
    'a timeout',
    ({ hold }) => failure(hold.run({}, { timeout: 20 })).then(({ code }) => code),
    'CLPR_TIMEOUT',
  ],
  ['a retry', ({ step }) => step.run({ id: 1, fault: 'throw' }, { retries: 1, retryDelay: 5 }), 1],
  ['a job', ({ clpr, echo }) => clpr.startAction(echo, 1).wait(), 1],
  [
    'a command',
    () => failure(exec(['sleep', '60'], { timeout: 20 })).then(({ code }) => code),
    'CLPR_TIMEOUT',
  ],
])('%s works under mocked timers', async (_, work, expected) => {
  const made = setUp();
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  expect(await work(made)).toEqual(expected);
});

test('timers that were mocked before the import are named, and work once they are real', async () => {
  const { stdout } = await sandbox().run(`
    import { mock } from 'node:test';
    if (!process.env.CLPR_WORKER) mock.timers.enable();
    const clpr = (await import('clpr')).newOrchestrator();
    const one = clpr.addAction({ name: 'one', callback: () => 1 });
    await clpr.addMain(async () => {
      await one.run().catch((error) => console.log(error.message));
      mock.timers.reset();
      console.log(await one.run());
    });`);
  expect(stdout).toMatch(/^The timers were mocked.*\n1\n$/);
});

test.each(['x', '€'])('a short string of a result keeps none of its other text (%s)', async (letter) => {
  const { stdout } = await sandbox().run(
    script(`
      const clpr = c.newOrchestrator();
      const load = clpr.addAction({ name: 'load', callback: (n) => ({ id: 'a name of some length ' + n, rest: Array(200).fill('${letter}'.repeat(1000)) }) });
      await clpr.addMain(async () => {
        const used = () => { gc(); const { heapUsed, external } = process.memoryUsage(); return heapUsed + external; };
        const [before, ids] = [used(), []];
        for (let n = 0; n < 200; n++) ids.push((await load.run(n)).id);
        await sleep(0).then(used);
        console.log(ids[199], used() - before < 1e7);
      });`),
    { flags: ['--expose-gc'] },
  );
  expect(stdout).toBe('a name of some length 199 true\n');
});

test.each([
  ['exec', `c.exec(['sleep', '60'], { stdin: 'pipe' })`],
  ['spawn', `c.spawn(['sleep', '60'])`],
  ['a pool', `await clpr.addAction({ name: 'one', callback: () => 1 }).run()`],
])('a thread that is terminated after %s leaves no descriptor', async (_, use) => {
  const box = sandbox();
  box.write('actions.mjs', script(`c.newOrchestrator().addAction({ name: 'one', callback: () => 1 });`));
  box.write(
    'thread.mjs',
    script(`const clpr = c.newOrchestrator({ entry: 'actions.mjs' }); ${use};
      process.getBuiltinModule('worker_threads').parentPort.postMessage(0);`),
  );
  const { stdout } = await box.run(
    script(`
      import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      const counts = [];
      for (const _ of [1, 2, 3]) {
        const thread = new Worker('./thread.mjs');
        await once(thread, 'message');
        await thread.terminate();
        counts.push(fs.readdirSync('/dev/fd').length);
      }
      console.log(counts[2] - counts[0]);`),
  );
  expect(stdout).toBe('0\n');
});

test.each([
  ['writeFileAtomic', ({ path }, stream) => writeFileAtomic(path('out'), stream), 'ENOENT'],
  ['a command that cannot start', (_, input) => exec(['/absent/program'], { input }), 'CLPR_START_FAILED'],
  [
    'a batch that is read later',
    async ({ echo }, stream) => {
      const batch = echo.map(stream);
      await until(() => stream.closed);
      return collect(batch);
    },
    'ENOENT',
  ],
])('a stream that fails before %s reads it raises no uncaught error', async (_, use, code) => {
  const made = setUp();
  const stream = createReadStream(made.path('absent'));
  expect((await failure(use(made, stream))).code).toBe(code);
  await until(() => stream.closed);
});

test('job.kill(0) only asks whether the job lives', async () => {
  const { clpr, hold, path, write } = setUp({ killGrace: 0 });
  const job = clpr.startAction(hold, { release: path('go'), value: 'done' });
  expect(range(2).map(() => job.kill(0))).toEqual([true, true]);
  expect(() => job.kill(64)).toThrow(expect.objectContaining({ code: 'CLPR_INVALID_ARGUMENT' }));
  write('go', '');
  expect([await job.wait(), job.kill(0)]).toEqual(['done', false]);
});
