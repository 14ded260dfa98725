import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn, runs } from './support/processes.js';
import { failure, range, sandbox, script } from './support/sandbox.js';

test('a job runs in a process of its own, with a private folder that goes at close', async () => {
  const { clpr, hold, path, write } = setUp();
  expect(existsSync(path('db'))).toBe(false);
  const job = clpr.startAction('hold', { started: path('pid'), release: path('go'), value: 7n });
  expect([job.status, job.isAlive(), job.getResult(), job.usage]).toEqual([
    'running',
    true,
    undefined,
    undefined,
  ]);
  expect(await pidsIn(path('pid'))).toEqual([job.pid]);
  write('go', '');

  expect(await job.wait()).toBe(7n);
  expect([job.status, job.isAlive(), job.getResult(), job.kill(), job.action]).toEqual([
    'done',
    false,
    7n,
    false,
    hold.name,
  ]);
  expect(Math.min(job.usage.wallTime, job.usage.cpuTime, job.usage.maxRss)).toBeGreaterThan(1);
  expect(readdirSync(path(`db/${job.id}`)).sort()).toEqual(['job', 'outcome', 'pid']);
  expect([statSync(path('db')).mode & 0o777, statSync(path(`db/${job.id}/job`)).mode & 0o777]).toEqual([
    0o700, 0o600,
  ]);
  await clpr.close();
  expect(readdirSync(path('db'))).toEqual(['.gitignore']);
  expect(job.getResult()).toBe(7n);
});

test.each([
  ['throw', { name: 'RangeError' }],
  ['exit', { code: 'CLPR_CRASHED', exitCode: 3 }],
  ['uncaught', { code: 'CLPR_CRASHED', cause: expect.objectContaining({ name: 'RangeError' }) }],
  ['loop', { code: 'CLPR_TIMEOUT' }],
  ['buffers', { code: 'CLPR_MEMORY_LIMIT' }],
])('a job with fault "%s" fails with its cause, unless a retry succeeds', async (fault, expected) => {
  const { clpr, step } = setUp();
  const limits = { loop: { timeout: 300 }, buffers: { maxMemory: 200 * 2 ** 20 } }[fault];
  const job = clpr.startAction(step, { fault }, limits);
  expect(await failure(job.wait())).toMatchObject(expected);
  expect([job.status, job.getResult()]).toEqual(['failed', undefined]);
  expect(await clpr.startAction(step, { id: 'ok', fault }, { ...limits, retries: 1 }).wait()).toBe('ok');
});

test('kill ends a job that ignores SIGTERM, and its descendants', async () => {
  const { clpr, hold, path } = setUp({ killGrace: 50 });
  const job = clpr.startAction(hold, { started: path('pids'), deaf: true, child: true });
  const pids = await pidsIn(path('pids'), 2);
  expect(job.kill()).toBe(true);
  expect((await failure(job.wait())).code).toBe('CLPR_KILLED');
  expect(job.status).toBe('killed');
  await gone(pids);
});

test('giving up a wait leaves the job running, in either form', async () => {
  const { clpr, hold, path, write } = setUp();
  const job = clpr.startAction(hold, { release: path('go'), value: 1 });
  let sleeps = 0;
  expect((await failure(job.wait({ timeout: 10 }))).code).toBe('CLPR_TIMEOUT');
  expect(await failure(job.wait({ signal: AbortSignal.abort('no') }))).toBe('no');
  expect((await failure(job.wait(3, () => sleeps++))).code).toBe('CLPR_TIMEOUT');
  expect([sleeps, job.isAlive()]).toEqual([3, true]);
  write('go', '');
  expect(await job.wait(10_000, () => sleep(5))).toBe(1);
});

test('a loop that never yields still sees the end', () => {
  const { clpr, add } = setUp();
  const job = clpr.startAction(add, { x: 1, y: 2 });
  while (job.isAlive());
  expect(job.getResult()).toBe(3);
});

test('past maxJobs, jobs wait their turn by priority, and a queued one can be killed', async () => {
  const { clpr, step, path } = setUp({ maxJobs: 1, maxQueue: 3 });
  const jobs = range(4).map((id) => clpr.startAction(step, { id, log: path('log') }, { priority: id }));
  expect([jobs[1].status, jobs[1].pid, jobs[1].isAlive()]).toEqual(['queued', undefined, false]);
  expect(() => clpr.startAction(step, {})).toThrow(expect.objectContaining({ code: 'CLPR_LIMIT' }));
  expect(jobs[2].kill()).toBe(true);
  await Promise.allSettled(jobs.map((job) => job.wait()));
  expect(linesOf(path('log'))).toEqual(['0', '3', '1']);
});

test('progress, abort and unsendable arguments work as in the pool', async () => {
  const { clpr, report, hold, echo } = setUp();
  const seen = [];
  await clpr.startAction(report, [1, 2], { onProgress: (value) => seen.push(value) }).wait();
  expect(seen).toEqual([1, 2]);
  const controller = new AbortController();
  const job = clpr.startAction(hold, {}, { signal: controller.signal });
  controller.abort('enough');
  expect([await failure(job.wait()), job.status]).toEqual(['enough', 'killed']);
  expect((await failure(clpr.startAction(echo, () => {}).wait())).code).toBe('CLPR_SERIALIZATION');
});

test('disposing or closing ends a running job and removes its folder', async () => {
  const { clpr, hold, path } = setUp();
  const [first, second] = range(2).map(() => clpr.startAction(hold, {}));
  await first[Symbol.asyncDispose]();
  expect([runs(first.pid), existsSync(path(`db/${first.id}`)), runs(second.pid)]).toEqual([
    false,
    false,
    true,
  ]);
  await clpr.close();
  expect([runs(second.pid), existsSync(path(`db/${second.id}`)), second.status]).toEqual([
    false,
    false,
    'killed',
  ]);
});

test('a dropped handle kills nothing, and only a failure that nobody looked at is reported', async () => {
  const box = sandbox();
  const { stdout, stderr, code } = await box.run(
    script(`
    const clpr = c.newOrchestrator();
    clpr.addAction({ name: 'fail', callback(text) { throw new Error(text); } });
    clpr.addAction({ name: 'print', callback: async () => console.log(await sleep(100, 'ran to its end')) });
    await clpr.addMain(async () => {
      clpr.startAction('print');
      clpr.startAction('fail', 'overlooked');
      await clpr.startAction('fail', 'noticed').wait().catch(() => {});
      while (clpr.stats().running > 0) await sleep(10).then(gc);
    });`),
    { flags: ['--expose-gc'] },
  );
  expect([code, stdout]).toEqual([0, 'ran to its end\n']);
  expect(stderr).toContain('overlooked');
  expect(stderr).not.toContain('noticed');
});

test("maxRss is the job's own peak, not its parent's", async () => {
  const { clpr, retain, hold, path } = setUp();
  const ballast = Buffer.alloc(600 * 2 ** 20, 1);
  const jobs = [
    clpr.startAction(retain, 1),
    clpr.startAction(retain, 200 * 2 ** 20),
    clpr.startAction(hold, { started: path('pid') }),
  ];
  await pidsIn(path('pid'));
  jobs[2].kill();
  await Promise.allSettled(jobs.map((job) => job.wait()));
  const [small, large, killed] = jobs.map(({ usage }) => usage.maxRss / 2 ** 20);
  expect(Math.max(small, killed)).toBeLessThan(150);
  expect(large).toBeGreaterThan(200);
  expect(large).toBeLessThan(ballast.length / 2 ** 21 + 50);
});

test.each(['gives the child', 'gives nothing'])(
  'jobs use each host override, with an executeCommand that %s',
  async (kind) => {
    const calls = [];
    const noting =
      (name, call) =>
      (...args) => {
        calls.push(name.endsWith('File') ? `${name} ${basename(args[0])}` : name);
        return call(...args);
      };
    const host = Object.entries({
      writeFile: (file, data) => writeFileSync(file, data),
      loadFile: (file) => readFileSync(file),
      removeDir: (folder) => rmSync(folder, { recursive: true }),
      getPid: () => process.pid,
      isPidAlive: runs,
      killProcessByPid: (pid, signal) => process.kill(pid, signal),
      executeCommand(argv) {
        const child = spawn(argv[0], argv.slice(1), { stdio: 'inherit' });
        return kind === 'gives nothing' ? undefined : child;
      },
    }).map(([name, call]) => [name, noting(name, call)]);
    const { clpr, add, hold, path } = setUp({ host: Object.fromEntries(host) });

    expect(await clpr.startAction(add, { x: 2, y: 3 }).wait()).toBe(5);
    const job = clpr.startAction(hold, { started: path('pid') });
    const pids = await pidsIn(path('pid'));
    await expect.poll(() => job.pid).toBe(pids[0]);
    expect(job.isAlive()).toBe(true);
    await clpr.close();
    expect(runs(pids[0])).toBe(false);
    expect(calls).toEqual(
      expect.arrayContaining([
        'writeFile job',
        'loadFile outcome',
        'removeDir',
        'getPid',
        'isPidAlive',
        'killProcessByPid',
        'executeCommand',
      ]),
    );
  },
);
