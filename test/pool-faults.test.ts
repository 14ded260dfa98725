import { existsSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ClprError } from 'clpr';
import { expect, onTestFinished, test } from 'vitest';
import { create as createLateLook } from './fixtures/late-look.mjs';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn, runs } from './support/processes.js';
import { failure, range, root, sandbox, until } from './support/sandbox.js';

/** Of 10,001 tasks, number 5000 failed as expected, the others gave their ids, and each ran once. */
function expectOneLoss(outcomes, log, expected) {
  expect(outcomes.splice(5000, 1)[0].reason).toMatchObject(expected);
  expect(outcomes.map(({ value }) => value)).toEqual(range(10_001).filter((id) => id !== 5000));
  expect(
    linesOf(log)
      .map(Number)
      .sort((a, b) => a - b),
  ).toEqual(range(10_001));
}

test.each([
  ['throw', { name: 'RangeError', message: 'out of range' }],
  [
    'exit',
    { code: 'CLPR_CRASHED', exitCode: 3, action: 'step', message: expect.stringContaining('process.exit') },
  ],
  [
    'segfault',
    { code: 'CLPR_CRASHED', signal: 'SIGSEGV', message: expect.stringContaining('segmentation fault') },
  ],
  ['loop', { code: 'CLPR_TIMEOUT', pid: expect.any(Number), message: expect.stringContaining('200 ms') }],
  ['uncaught', { code: 'CLPR_CRASHED', cause: expect.objectContaining({ message: 'out of range' }) }],
  ['buffers', { code: 'CLPR_MEMORY_LIMIT', message: expect.stringContaining('maxMemory') }],
])('fault "%s" among 10,000 tasks costs only its own task', async (fault, expected) => {
  const { step, path } = setUp({ execArgv: ['--max-old-space-size=64'] });
  const log = path('log');
  const limits = { loop: { timeout: 200 }, buffers: { maxMemory: 200 * 2 ** 20 } }[fault];
  const outcomes = await Promise.allSettled(
    range(10_001).map((id) => (id === 5000 ? step.run({ id, log, fault }, limits) : step.run({ id, log }))),
  );

  expectOneLoss(outcomes, log, expected);
});

// In a process of its own, because V8 writes a crash report to the stderr that workers inherit.
test('fault "heap" among 10,000 tasks costs only its own task', async () => {
  const { run, path } = sandbox();
  const { code, stdout, stderr } = await run(`
    import { create } from ${JSON.stringify(`${root}/test/fixtures/actions.mjs`)};
    const { clpr, step } = create({ concurrency: 2, execArgv: ['--max-old-space-size=64'] });
    const log = ${JSON.stringify(path('log'))};
    const outcomes = await Promise.allSettled(
      Array.from({ length: 10_001 }, (_, id) => step.run(id === 5000 ? { id, log, fault: 'heap' } : { id, log })),
    );
    await clpr.close();
    const withMessage = (_, value) => (value instanceof Error ? { ...value, message: value.message } : value);
    console.log(JSON.stringify(outcomes, withMessage));`);

  expect(code, stderr).toBe(0);
  expectOneLoss(JSON.parse(stdout), path('log'), {
    code: 'CLPR_CRASHED',
    message: expect.stringContaining('out of heap'),
  });
});

test('an error keeps its class, name, fields, cause and the frames of the worker', async () => {
  const error = await failure(setUp().throwRich.run());
  expect(error).toBeInstanceOf(TypeError);
  expect(error).toMatchObject({
    name: 'HttpError',
    message: 'bad gateway',
    status: 502,
    headers: new Map([['a', 1n]]),
  });
  expect(error.self).toBe(error);
  expect(error).not.toHaveProperty('retry');
  expect(error.stack).toMatch(/throwRich.*actions\.mjs/);
  expect(error.cause).toBeInstanceOf(AggregateError);
  expect(error.cause.errors[0]).toBeInstanceOf(SyntaxError);
});

test.each([['text'], [undefined], [null], [{ code: 7 }]])(
  'the thrown value %j arrives as it is',
  async (value) => {
    expect(await failure(setUp().throwValue.run(value))).toEqual(value);
  },
);

test.each(['throw', 'exit', 'loop'])('retries run a task again after "%s", and then stop', async (fault) => {
  const { step, path } = setUp();
  const options = { retries: 2, retryDelay: 5, timeout: 300 };
  expect(await step.run({ id: 1, log: path('a'), fault, faultyAttempts: 2 }, options)).toBe(1);
  await failure(step.run({ id: 1, log: path('b'), fault, faultyAttempts: 9 }, options));
  expect([linesOf(path('a')).length, linesOf(path('b')).length]).toEqual([3, 3]);
});

test('time in the queue does not count toward the timeout', async () => {
  const { nap } = setUp({ concurrency: 1 });
  expect(await Promise.all([nap.run(900), nap.run(1, { timeout: 600 })])).toEqual([900, 1]);
});

test('a result that came in time is kept though the parent was too busy to look', async () => {
  const { path } = sandbox();
  const { clpr, finishOnRelease } = createLateLook();
  onTestFinished(() => clpr.close({ force: true }));
  const files = { release: path('release'), sent: path('sent') };
  const timeout = 1000;
  let result: Promise<string>;
  // Progress follows the report of the start, so the parent arms the timer in the turn that delivers it.
  await new Promise((onProgress, reject) => {
    result = finishOnRelease.run(files, { timeout, onProgress });
    result.catch(reject);
  });
  // After an immediate, the event loop runs overdue timers before it looks for I/O.
  await nextTurn();

  // A timer's delay is rounded up to a whole millisecond.
  const overdue = performance.now() + timeout + 2;
  writeFileSync(files.release, '');
  const giveUp = overdue + 20_000;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  while (performance.now() < (existsSync(files.sent) ? overdue : giveUp)) Atomics.wait(cell, 0, 0, 5);
  expect(await result).toBe('in time');
});

test('a timeout ends a task that ignores SIGTERM, with its children', async () => {
  const { hold, path } = setUp({ killGrace: 50 });
  const error = await failure(
    hold.run({ started: path('pids'), deaf: true, child: true, block: true }, { timeout: 500 }),
  );
  expect(error.code).toBe('CLPR_TIMEOUT');
  expect(runs(error.pid)).toBe(false);
  await gone(await pidsIn(path('pids'), 2));
});

test('an abort kills the running task, and those queued on its signal never start', async () => {
  const { hold, step, path } = setUp({ concurrency: 1 });
  const controller = new AbortController();
  const { signal } = controller;
  const doomed = [
    hold.run({ started: path('pid'), block: true }, { signal }),
    ...range(50).map((id) => step.run({ id, log: path('log') }, { signal })),
  ].map(failure);
  const survivor = step.run({ id: 99, log: path('log') });
  const pids = await pidsIn(path('pid'));
  controller.abort('enough');

  expect(new Set(await Promise.all(doomed))).toEqual(new Set(['enough']));
  expect(await survivor).toBe(99);
  expect(await failure(step.run({ id: 0, log: path('log') }, { signal }))).toBe('enough');
  expect(linesOf(path('log'))).toEqual(['99']);
  await gone(pids);
});

test("an action's own signal lets it clean up before it is killed", async () => {
  const { tidy, path } = setUp({ killGrace: 600_000 });
  const controller = new AbortController();
  const aborted = failure(
    tidy.run({ started: path('pid'), cleaned: path('cleaned') }, { signal: controller.signal }),
  );
  const pids = await pidsIn(path('pid'));
  controller.abort();
  expect((await aborted).name).toBe('AbortError');
  await gone(pids);
  expect(existsSync(path('cleaned'))).toBe(true);
});

test('with several tasks in a worker, running neighbours fail with the one that is killed', async () => {
  const { hold, path } = setUp({ concurrency: 1, tasksPerWorker: 2 });
  const neighbour = failure(hold.run({}));
  await failure(hold.run({ started: path('pid') }, { timeout: 100 }));
  expect(await neighbour).toMatchObject({
    code: 'CLPR_KILLED',
    message: expect.stringContaining('tasksPerWorker'),
  });
});

test('an idle worker that is killed is replaced', async () => {
  const { clpr, pid } = setUp({ concurrency: 1 });
  const first = await pid.run();
  process.kill(first, 'SIGKILL');
  await until(() => clpr.stats().workers === 0);
  expect(await pid.run()).not.toBe(first);
});

test('a value that cannot be sent, or is too large, fails only its task', async () => {
  const { echo, giveFunction, giveBytes } = setUp({ maxValueBytes: 1000, env: { MAX_VALUE_BYTES: '1000' } });
  const errors = await Promise.all(
    [echo.run(() => {}), giveFunction.run(), echo.run(Buffer.alloc(2000)), giveBytes.run(2000)].map(failure),
  );
  expect(errors.map(({ code }) => code)).toEqual([
    'CLPR_SERIALIZATION',
    'CLPR_SERIALIZATION',
    'CLPR_LIMIT',
    'CLPR_LIMIT',
  ]);
  expect(errors.every((error) => error instanceof ClprError)).toBe(true);
  expect(await echo.run(1)).toBe(1);
});

test('memory that an earlier task left behind does not count against the next', async () => {
  const { retain, nap } = setUp({ concurrency: 1 });
  await retain.run(300 * 2 ** 20);
  expect(await nap.run(50, { maxMemory: 200 * 2 ** 20 })).toBe(50);
  expect((await failure(retain.run(300 * 2 ** 20, { maxMemory: 200 * 2 ** 20 }))).code).toBe(
    'CLPR_MEMORY_LIMIT',
  );
});
