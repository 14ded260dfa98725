import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { create } from './fixtures/actions.mjs';
import { setUp } from './support/orchestrator.js';
import { gone, pidsIn, runs } from './support/processes.js';
import { failure, root, script } from './support/sandbox.js';

const parent = (start, end) =>
  script(`
    const clpr = c.newOrchestrator({ databasePath: 'db' });
    const hold = clpr.addAction({ name: 'hold', async callback() {
      fs.writeFileSync('pid', process.pid + '\\n');
      while (!fs.existsSync('release')) await sleep(5);
      console.log('late words');
      return new Map([['answer', 42n]]);
    } });
    await clpr.addMain(async () => {
      ${start};
      console.log(job.id);
      while (!fs.existsSync('pid')) await sleep(5);
      ${end};
    });`);

const asOption = 'const job = clpr.startAction(hold, 0, { killProcessOnEnd: false })';
const setLater = 'const job = clpr.startAction(hold); job.killProcessOnEnd = false';

test.each([
  [asOption, ''],
  [setLater, ''],
  [setLater, 'process.kill(process.pid, "SIGKILL")'],
])('a job outlives its parent, and a later process gets its result: %s; %s', async (start, end) => {
  const { run, clpr, write, path } = setUp();
  const id = (await run(parent(start, end))).stdout.trim();
  const [pid] = await pidsIn(path('pid'));
  onTestFinished(() => void (runs(pid) && process.kill(pid, 'SIGKILL')));
  const job = clpr.attach(id);
  expect([job.status, job.pid, job.action, job.isAlive(), job.killProcessOnEnd]).toEqual([
    'running',
    pid,
    'hold',
    true,
    false,
  ]);
  expect((await failure(job.wait({ timeout: 5 }))).code).toBe('CLPR_TIMEOUT');
  write('release', '');
  expect(await job.wait()).toEqual(new Map([['answer', 42n]]));
  expect(job.usage.maxRss).toBeGreaterThan(1e7);
  await clpr.close();
  expect(readFileSync(path(`db/${id}/log`), 'utf8')).toBe('late words\n');
});

test.each([
  ['loop', { timeout: 300 }, 'CLPR_TIMEOUT'],
  ['buffers', { maxMemory: 2e8 }, 'CLPR_MEMORY_LIMIT'],
])('a job that does "%s" keeps its limits without its parent', async (fault, limits, code) => {
  const { run, clpr } = setUp();
  const { stdout } = await run(`
    import { create } from ${JSON.stringify(`${root}/test/fixtures/actions.mjs`)};
    const { clpr, step } = create({ databasePath: 'db' });
    console.log(clpr.startAction(step, { fault: '${fault}' }, { ...${JSON.stringify(limits)}, killProcessOnEnd: false }).id);`);
  const job = clpr.attach(stdout.trim());
  job.killProcessOnEnd = true;
  expect((await failure(job.wait())).code).toBe(code);
});

function twoSides(options?) {
  const made = setUp(options);
  return { ...made, attach: ({ id }) => create({ databasePath: made.path('db') }).clpr.attach(id) };
}

test('a kill from elsewhere ends the descendants, and both sides call it a kill', async () => {
  const { clpr, hold, path, attach } = twoSides();
  const job = clpr.startAction(hold, { started: path('pids'), child: true }, { retries: 3 });
  const pids = await pidsIn(path('pids'), 2);
  const attached = attach(job);
  expect(attached.kill()).toBe(true);
  for (const side of [attached, job]) expect((await failure(side.wait())).code).toBe('CLPR_KILLED');
  await gone(pids);
  expect([attached.status, attached.kill()]).toEqual(['killed', false]);
});

test('an attached job follows the queue, retries, timeouts and crashes', async () => {
  const { clpr, step, attach } = twoSides({ maxJobs: 1 });
  const jobs = [
    clpr.startAction(step, { id: 7, fault: 'throw' }, { retries: 1 }),
    clpr.startAction(step, { fault: 'loop' }, { timeout: 50 }),
    clpr.startAction(step, { fault: 'exit' }),
  ];
  const [retried, late, crashed] = jobs.map(attach);
  expect(late.status).toBe('queued');
  expect(await Promise.all([retried.wait(), failure(late.wait()), failure(crashed.wait())])).toMatchObject([
    7,
    { code: 'CLPR_TIMEOUT' },
    { code: 'CLPR_CRASHED' },
  ]);
  await Promise.allSettled(jobs.map((job) => job.wait()));
});

test('a recycled pid is not taken for the job, and is never signalled', async () => {
  const { clpr, add, path, attach, start } = twoSides();
  const job = clpr.startAction(add, { x: 1, y: 2 });
  await job.wait();
  const stranger = start('setInterval(() => {}, 1000)').child;
  const file = path(`db/${job.id}/pid`);
  writeFileSync(file, readFileSync(file, 'utf8').replace(/"pid":\d+/, `"pid":${stranger.pid}`));
  const attached = attach(job);
  expect([attached.status, attached.isAlive(), attached.kill('SIGKILL'), runs(stranger.pid)]).toEqual([
    'done',
    false,
    false,
    true,
  ]);
});

test('an id cannot reach outside the database, and a database that others can write is refused', () => {
  const { clpr, add, path } = setUp();
  mkdirSync(path('db'), { mode: 0o700 });
  symlinkSync(path('node_modules'), path('db/000000000-000000'));
  for (const id of ['..', '../db', '/etc', '', '000000000-000000', '000000000-000001'])
    expect(() => clpr.attach(id)).toThrow(expect.objectContaining({ code: 'CLPR_INVALID_ARGUMENT' }));
  chmodSync(path('db'), 0o777);
  expect(() => clpr.startAction(add, {})).toThrow(/written by other users/);
  expect(() => clpr.attach('000000000-000000')).toThrow(/written by other users/);
  expect(existsSync(path('db/.gitignore'))).toBe(false);
});

test.runIf(process.geteuid() === 0)('a database that another user owns is refused', () => {
  const { clpr, add, path } = setUp();
  mkdirSync(path('db'), { mode: 0o700 });
  chownSync(path('db'), 12_345, 12_345);
  expect(() => clpr.startAction(add, {})).toThrow(/belongs to another user/);
});
