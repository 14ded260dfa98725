import { sharedBuffer } from 'clpr';
import { describe, expect, test } from 'vitest';
import { withPool } from './support/pool.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { failure, range, sandbox, script, until } from './support/sandbox.js';

const pidsOf = (action) => action('pid').broadcast();

describe('data', () => {
  test('is captured when the pool is made', async () => {
    const data = { quality: 80 };
    const { action } = withPool({ data });
    data.quality = 0;
    expect(await action('data').run()).toEqual({ quality: 80 });
  });

  test('is sent once to a worker, and again to its replacement', async () => {
    const { action } = withPool({ concurrency: 1, data: { calls: 0 } });
    const counts = [await action('count').run(), await action('count').run()];
    await failure(action('exit').run());
    expect([...counts, await action('count').run()]).toEqual([1, 2, 1]);
  });

  test.each([100_000, 600_000, 20_000_000])('of %i bytes reaches every worker whole', async (size) => {
    const data = Buffer.alloc(size, 7);
    const { action } = withPool({ data, maxTasksPerWorker: 1 });
    for (const _ of range(3)) expect((await action('data').run()).equals(data)).toBe(true);
  });

  test('may hold shared memory', async () => {
    const data = sharedBuffer(8);
    const { action } = withPool(
      { data },
      'tasks.mjs',
      'export default (at, { data }) => void (data[at] = 9);',
    );
    await action().run(2);
    expect(data[2]).toBe(9);
  });

  test('reaches a job', async () => {
    expect(
      await withPool({ data: new Map([[1, 2]]) })
        .pool.startAction('data')
        .wait(),
    ).toEqual(new Map([[1, 2]]));
  });

  test("is the parent's at every level, though workers work it out again", async () => {
    const { stdout } = await sandbox().run(
      script(`
        const clpr = c.newOrchestrator({ data: process.pid });
        const inner = clpr.addAction({ name: 'inner', callback: (_, { data }) => data });
        const outer = clpr.addAction({ name: 'outer', callback: async (_, { data }) => [data, await inner.run()] });
        await clpr.addMain(async () => console.log((await outer.run()).map((pid) => pid === process.pid)));`),
    );
    expect(stdout).toBe('[ true, true ]\n');
  });
});

test('an action may keep values of its own as context.data and context.slot', async () => {
  const source =
    'export default (_, context) => Object.assign(context, { data: 1, slot: 2 }).data + context.slot;';
  expect(await withPool({}, 'tasks.mjs', source).action().run()).toBe(3);
});

describe('minWorkers and ready', () => {
  const NOTES_LOAD = `import fs from 'node:fs'; fs.appendFileSync(new URL('loaded', import.meta.url), process.pid + '\\n');
    export const pid = () => process.pid;`;

  test('they start with no task, even past the number of CPUs', async () => {
    const { path } = withPool({ concurrency: undefined, minWorkers: 5 }, 'tasks.mjs', NOTES_LOAD);
    expect(new Set(await pidsIn(path('loaded'), 5)).size).toBe(5);
  });

  test.each([
    [0, 1],
    [3, 3],
  ])('with %i, ready waits for %i', async (minWorkers, loaded) => {
    const { pool, path } = withPool({ concurrency: 4, minWorkers }, 'tasks.mjs', NOTES_LOAD);
    await pool.ready();
    expect([linesOf(path('loaded')).length, pool.stats().workers]).toEqual([loaded, loaded]);
  });

  test('one that dies is replaced with no task', async () => {
    const { pool, path } = withPool({ minWorkers: 1 }, 'tasks.mjs', NOTES_LOAD);
    await pool.ready();
    process.kill((await pidsIn(path('loaded')))[0], 'SIGKILL');
    expect((await pidsIn(path('loaded'), 2)).length).toBe(2);
  });

  test('so is one that ends itself just after it has loaded', async () => {
    const source = `${NOTES_LOAD} if (!fs.readFileSync(new URL('loaded', import.meta.url), 'utf8').match(/\\n./)) setTimeout(process.exit, 50);`;
    const { path } = withPool({ minWorkers: 1 }, 'tasks.mjs', source);
    expect((await pidsIn(path('loaded'), 2)).length).toBe(2);
  });

  test('they outlast idleTimeout, and the others do not', async () => {
    const { pool, action, path, write } = withPool({ concurrency: 3, minWorkers: 2, idleTimeout: 20 });
    const held = range(3).map(() => action('hold').run({ started: path('pids'), release: path('go') }));
    const before = await pidsIn(path('pids'), 3);
    write('go', '');
    await Promise.all(held);
    await until(() => pool.stats().workers === 2);
    expect(before).toEqual(expect.arrayContaining(await pidsOf(action)));
  });

  test('ready rejects if the module throws, and none is started at once in its place', async () => {
    const { pool } = withPool({ minWorkers: 2 }, 'tasks.mjs', 'throw new Error("no config")');
    expect(await failure(pool.ready())).toMatchObject({
      code: 'CLPR_START_FAILED',
      cause: { message: 'no config' },
    });
    expect(pool.stats().workers).toBe(0);
  });

  test('ready works once the module is mended', async () => {
    const { pool, write } = withPool({ minWorkers: 1 }, 'tasks.mjs', 'import "./later.mjs";');
    await failure(pool.ready());
    write('later.mjs', '');
    await pool.ready();
    expect(pool.stats().workers).toBe(1);
  });

  test('ready rejects if the pool closes first', async () => {
    const { pool } = withPool();
    const [error] = await Promise.all([failure(pool.ready()), pool.close()]);
    expect(error.code).toBe('CLPR_CLOSED');
  });

  test('at the top level of an entry they start no workers in workers, and see later states', async () => {
    const { run, path } = sandbox();
    const { stdout, code } = await run(
      script(`
        fs.appendFileSync('loads', process.ppid + '\\n');
        const clpr = c.newOrchestrator({ minWorkers: 2 });
        await clpr.ready();
        const counter = clpr.addState({ name: 'counter', setup: (n) => () => ++n });
        const next = clpr.addAction({ name: 'next', callback: async () => (await clpr.state('one')).call() });
        await clpr.addMain(async () => {
          await counter.create([41], { name: 'one' });
          console.log(await next.run());
        });`),
    );
    expect([stdout, code, new Set(linesOf(path('loads'))).size]).toEqual(['42\n', 0, 2]);
  });

  test('they do not keep the program alive', async () => {
    const { write, run } = sandbox();
    write('tasks.mjs', '');
    const main = script("await c.newPool('tasks.mjs', { minWorkers: 2 }).ready(); console.log('ready');");
    expect(await run(main)).toMatchObject({ stdout: 'ready\n', code: 0 });
  });
});

describe('slot', () => {
  test('each worker has its own, below the concurrency', async () => {
    const { action, path, write } = withPool({ concurrency: 3 });
    const held = range(3).map(() => action('hold').run({ started: path('pids'), release: path('go') }));
    await pidsIn(path('pids'), 3);
    write('go', '');
    expect((await Promise.all(held)).sort()).toEqual([0, 1, 2]);
  });

  test('replacements stay below it too', async () => {
    const { action } = withPool({ maxTasksPerWorker: 1 });
    const all = await Promise.all(range(8).map(() => action('who').run()));
    expect(new Set(all.map(({ slot }) => slot))).toEqual(new Set([0, 1]));
  });

  test('it passes on only when a worker that is being killed has gone', async () => {
    const { action, path } = withPool({ concurrency: 1, killGrace: 700 });
    const controller = new AbortController();
    const args = { started: path('pid'), release: path('never'), ignoresTerm: true };
    const held = failure(action('hold').run(args, { signal: controller.signal }));
    const [pid] = await pidsIn(path('pid'));
    controller.abort();
    await held;
    expect(await action('isAlive').run(pid)).toEqual({ slot: 0, alive: false });
  });

  test('a job has none', async () => {
    expect((await failure(withPool().pool.startAction('who').wait())).message).toContain('a job has no slot');
  });
});

describe('broadcast', () => {
  test('starts one worker if there is none', async () => {
    const { action, pool } = withPool();
    expect([await action().broadcast(1), pool.stats().workers]).toEqual([[2], 1]);
  });

  test('runs once on each worker, and returns the results by slot', async () => {
    const { action } = withPool({ concurrency: 4, minWorkers: 3 });
    const results = await action('who').broadcast();
    expect([results.map(({ slot }) => slot), new Set(results.map(({ pid }) => pid)).size]).toEqual([
      [0, 1, 2],
      3,
    ]);
  });

  test('leaves a hole for a slot with no worker', async () => {
    const { action, pool } = withPool();
    await Promise.all([action('echo').run(), action('echo').run()]);
    const [first, second] = await pidsOf(action);
    process.kill(first, 'SIGKILL');
    await gone(first);
    await until(() => pool.stats().workers === 1);
    expect(Object.entries(await pidsOf(action))).toEqual([['1', second]]);
  });

  test('waits for a busy worker, and does not run twice on an idle one', async () => {
    const { action, pool, path, write } = withPool({ minWorkers: 2 });
    const held = action('hold').run({ started: path('pid'), release: path('go') });
    const [busy] = await pidsIn(path('pid'));
    const pids = pidsOf(action);
    await until(() => pool.stats().completed === 1);
    write('go', '');
    await held;
    expect([(await pids).includes(busy), new Set(await pids).size]).toEqual([true, 2]);
  });

  test('goes ahead of a long queue', async () => {
    const source =
      'export const work = () => new Promise((done) => setTimeout(done, 5)); export const pid = () => process.pid;';
    const { action, pool } = withPool({ minWorkers: 2 }, 'tasks.mjs', source);
    for (const _ of range(20_000))
      action('work')
        .run()
        .catch(() => {});
    await pidsOf(action);
    expect(pool.stats().queued).toBeGreaterThan(10_000);
  });

  test("runs on a worker's replacement if that dies first", async () => {
    const { action, path } = withPool({ concurrency: 1 });
    const held = failure(action('hold').run({ started: path('pid'), release: path('never') }));
    const [pid] = await pidsIn(path('pid'));
    const pids = pidsOf(action);
    process.kill(pid, 'SIGKILL');
    await held;
    expect(await pids).toEqual([expect.not.toBeOneOf([pid])]);
  });

  test('rejects if one fails, once all have ended', async () => {
    const { action, pool } = withPool({ minWorkers: 2 });
    const { message } = await failure(action('failIn').broadcast(1, { retries: 1 }));
    expect([message, pool.stats()]).toMatchObject(['slot 1', { completed: 1, failed: 1 }]);
  });

  test('rejects if the module throws', async () => {
    const { action } = withPool({}, 'tasks.mjs', 'throw new Error("no config")');
    expect((await failure(action().broadcast())).code).toBe('CLPR_START_FAILED');
  });

  test('is cancelled by a forced close', async () => {
    const { action, pool } = withPool();
    const [error] = await Promise.all([failure(action().broadcast(1)), pool.close({ force: true })]);
    expect(error.code).toBe('CLPR_CLOSED');
  });
});
