import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn, runs } from './support/processes.js';
import { failure, range, until } from './support/sandbox.js';

test('workers start on demand, up to the concurrency, and stats follow the tasks', async () => {
  const { clpr, hold, step, path, write } = setUp();
  expect(clpr.stats()).toEqual({ workers: 0, queued: 0, running: 0, completed: 0, failed: 0 });
  await failure(step.run({ fault: 'throw' }));
  expect(clpr.stats().workers).toBe(1);

  const held = range(5).map(() => hold.run({ started: path('pids'), release: path('go') }));
  await pidsIn(path('pids'), 2);
  expect(clpr.stats()).toEqual({ workers: 2, queued: 3, running: 2, completed: 0, failed: 1 });
  write('go', '');
  await Promise.all(held);
  expect(clpr.stats()).toEqual({ workers: 2, queued: 0, running: 0, completed: 5, failed: 1 });
});

test.each([1, 4])(
  'no task waits behind a slow one while a worker is idle (%i a worker)',
  async (tasksPerWorker) => {
    const { hold, echo, path, write } = setUp({ tasksPerWorker });
    await Promise.all(range(5000).map((value) => echo.run(value)));
    const slow = hold.run({ release: path('go'), block: true, value: 'slow' });
    expect(await Promise.all(range(3000).map((value) => echo.run(value)))).toEqual(range(3000));
    write('go', '');
    expect(await slow).toBe('slow');
  },
);

test('higher priority starts first, even past tasks already sent ahead', async () => {
  const { hold, step, echo, path, write } = setUp({ concurrency: 1 });
  await Promise.all(range(2000).map((value) => echo.run(value)));
  const tasks = [hold.run({ started: path('pid'), release: path('go') })];
  for (const [id, priority] of [
    ['b1', 0],
    ['b2', 0],
    ['c', -1],
    ['a2', 1],
    ['a1', 5],
    ['a3', 1],
  ]) {
    if (id === 'c') await pidsIn(path('pid'));
    tasks.push(step.run({ id, log: path('log') }, { priority }));
  }
  write('go', '');
  await Promise.all(tasks);
  expect(linesOf(path('log'))).toEqual(['a1', 'a2', 'a3', 'b1', 'b2', 'c']);
});

test('tasksPerWorker runs that many at once in one process', async () => {
  const { hold, path, write } = setUp({ concurrency: 1, tasksPerWorker: 3 });
  const held = range(4).map(() => hold.run({ started: path('pids'), release: path('go') }));
  const pids = await pidsIn(path('pids'), 3);
  expect(pids).toEqual([pids[0], pids[0], pids[0]]);
  write('go', '');
  await Promise.all(held);
});

test('maxTasksPerWorker replaces a worker after that many', async () => {
  const { about } = setUp({ concurrency: 1, maxTasksPerWorker: 2 });
  const seen = await Promise.all(range(6).map(() => about.run()));
  expect(seen.map(({ workerId }) => workerId)).toEqual([1, 1, 2, 2, 3, 3]);
  await gone(seen.map(({ pid }) => pid));
});

test('idleTimeout retires a worker, and the next task gets a new one', async () => {
  const { pid } = setUp({ idleTimeout: 20 });
  const first = await pid.run();
  await gone(first);
  expect(await pid.run()).not.toBe(first);
});

test('past maxQueue a task is refused, and the others run', async () => {
  const { echo } = setUp({ concurrency: 1, maxQueue: 2 });
  const outcomes = await Promise.allSettled(range(4).map((value) => echo.run(value)));
  expect(outcomes.map(({ value, reason }) => value ?? reason.code)).toEqual([0, 1, 2, 'CLPR_LIMIT']);
});

test('progress arrives in order before the result, and a throwing listener fails its task', async () => {
  const { report } = setUp();
  const seen = [];
  expect(await report.run([1, { done: 2n }], { onProgress: (value) => seen.push(value) })).toBe('finished');
  expect(seen).toEqual([1, { done: 2n }]);
  const onProgress = () => JSON.parse('{');
  expect(await failure(report.run([1], { onProgress }))).toBeInstanceOf(SyntaxError);
  expect(await report.run([1])).toBe('finished');
});

test('arguments are captured at the call', async () => {
  const { echo } = setUp();
  const args = { list: [1], bytes: Buffer.from('a') };
  const result = echo.run(args);
  args.list.push(2);
  args.bytes.fill(0);
  expect(await result).toEqual({ list: [1], bytes: Buffer.from('a') });
});

test('close waits for submitted tasks, ends the workers and refuses more', async () => {
  const { clpr, nap, pid } = setUp();
  const worker = await pid.run();
  const pending = Promise.all(range(6).map(() => nap.run(20)));
  await clpr.close();
  expect(clpr.stats().completed).toBe(7);
  expect(await pending).toHaveLength(6);
  expect(runs(worker)).toBe(false);
  expect((await failure(pid.run())).code).toBe('CLPR_CLOSED');
  expect(() => clpr.startAction(pid)).toThrow(/closed/);
});

test('a forced close overtakes a gentle one and ends everything', async () => {
  const { clpr, hold, path } = setUp();
  const errors = Promise.all(range(5).map(() => failure(hold.run({ started: path('pids'), block: true }))));
  const pids = await pidsIn(path('pids'), 2);
  await Promise.all([clpr.close(), clpr.close({ force: true })]);
  expect(new Set((await errors).map(({ code }) => code))).toEqual(new Set(['CLPR_CLOSED']));
  expect(pids.some(runs)).toBe(false);
});

test('args, env, cwd and execArgv reach the worker, and the mark does not stay', async () => {
  const { about } = setUp({
    args: ['a b'],
    env: { EXTRA: 'yes', HOME: undefined },
    cwd: '/',
    execArgv: ['--expose-gc'],
  });
  const seen = await about.run();
  expect(seen).toMatchObject({
    args: ['a b'],
    cwd: '/',
    attempt: 1,
    env: { EXTRA: 'yes', PATH: process.env.PATH },
  });
  expect(seen.execArgv).toContain('--expose-gc');
  expect(Object.keys(seen.env)).not.toEqual(
    expect.arrayContaining([expect.stringMatching(/^(HOME|CLPR_WORKER)$/)]),
  );
});

test('actions may start work eight levels deep, and no deeper', async () => {
  const { clpr, descend } = setUp();
  expect(await descend.run(8)).toBe(8);
  expect((await failure(descend.run(9))).code).toBe('CLPR_LIMIT');
  await until(() => clpr.stats().running === 0);
});

test('with several tasks in a worker, one that waits moves to a free place in another', async () => {
  const { hold, add, path, write } = setUp({ tasksPerWorker: 2 });
  const holdUntil = (release) => hold.run({ started: path('pids'), release: path(release) });
  const first = range(4).map((n) => holdUntil(`release${n}`));
  await pidsIn(path('pids'), 4);
  const waiting = range(4).map((x) => add.run({ x, y: 0 }));
  write('release0', '');
  expect(await Promise.all(waiting)).toEqual(range(4));
  for (const n of range(4)) write(`release${n}`, '');
  await Promise.all(first);
});
