import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { TASKS, withPool } from './support/pool.js';
import { collect, failure, launch, range, sandbox, script } from './support/sandbox.js';

const read = (path) => JSON.parse(readFileSync(path, 'utf8'));
const attemptsIn = (path) => read(path).filter(({ ph }) => ph === 'X');

/** Whether two attempts on one track overlap. */
const overlap = (attempts) =>
  attempts.some((one) =>
    attempts.some(
      (other) => one !== other && one.tid === other.tid && one.ts < other.ts && one.ts + one.dur > other.ts,
    ),
  );

test('has an event for each attempt, on the track of its worker', async () => {
  const { path } = sandbox();
  const { pool, action } = withPool({ trace: path('trace') });
  const pids = await collect(action('pid').map(range(2000)));
  await failure(action('raise').run('plain', { retries: 1 }));
  await pool.startAction('echo').wait();
  await pool.close();
  const attempts = attemptsIn(path('trace'));
  const named = (wanted) => attempts.filter(({ name }) => name === wanted);
  expect(
    named('pid')
      .map(({ tid }) => tid)
      .sort(),
  ).toEqual(pids.sort());
  expect(named('raise').map(({ args }) => [args.attempt, args.status])).toEqual([
    [1, 'failed'],
    [2, 'failed'],
  ]);
  expect([named('echo').length, overlap(attempts)]).toEqual([1, false]);
});

test('is whole after a crash, and has each attempt whose result was delivered', async () => {
  const { run, path } = sandbox();
  await run(
    script(
      `await c.newPool('${TASKS}', { trace: 'trace' }).action('pid').run(); process.kill(process.pid, 'SIGKILL');`,
    ),
  );
  expect(attemptsIn(path('trace')).length).toBe(1);
});

test('is whole when the file can grow no more', async () => {
  const { write, path, folder } = withCli();
  write('in', '1\n'.repeat(2000));
  const argv = [process.execPath, CLI, ...'run tasks.mjs echo --input in --trace trace'.split(' ')];
  const limited = launch(['sh', '-c', 'ulimit -f 200; exec "$@"', 'sh', ...argv], { cwd: folder });
  expect(await limited.closed).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('goes on without it'),
  });
  expect(read(path('trace'))[0].name).toBe('process_name');
});

test('names the item of a slow or failed attempt', async () => {
  const { clpr, path, write } = withCli();
  write(
    'plain.mjs',
    'export const nap = (ms) => ms < 0 ? Promise.reject(ms) : new Promise((done) => setTimeout(done, ms));',
  );
  const items = () => attemptsIn(path('trace')).map(({ args }) => args.item);
  await clpr('run plain.mjs nap -j1 --trace trace'.split(' '), '20\n-1\n');
  expect(items()).toEqual(['20', '-1']);
  await clpr('each --trace trace sleep'.split(' '), '0.02\n');
  expect(items()).toEqual(['sleep 0.02']);
});

test.each([
  'run tasks.mjs echo --input file --trace file',
  'each --input file --trace file echo',
  'parallel --trace file echo :::: file',
  'xargs -a file --trace=file echo',
])('clpr %s leaves the file as it was', async (line) => {
  const { clpr, path, write } = withCli();
  write('file', '1\n2\n');
  expect(await clpr(line.split(' '))).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('no trace'),
  });
  expect(readFileSync(path('file'), 'utf8')).toBe('1\n2\n');
});

test('a trace in use is refused, and one that was closed is replaced', async () => {
  const trace = sandbox().path('trace');
  const [first, second] = [withPool({ trace }), withPool({ trace })];
  await collect(first.action('pid').map(range(50)));
  expect((await failure(second.action('echo').run())).code).toBe('CLPR_CONCURRENT_ACCESS');
  await first.pool.close();
  await second.action('echo').run();
  expect(attemptsIn(trace).map(({ name }) => name)).toEqual(['echo']);
});

test.each([
  'each -q -j2 --trace trace echo',
  'parallel -j2 --trace trace echo',
  'xargs -P2 -n1 --trace trace echo',
  'run tasks.mjs echo -j2 --trace trace',
  'run plain.mjs echo -j2 --trace trace',
])('clpr %s', async (line) => {
  const { clpr, path, write } = withCli();
  write('plain.mjs', 'export const echo = (value) => value;');
  await clpr(line.split(' '), '1\n2\n3\n4\n5\n');
  const attempts = attemptsIn(path('trace'));
  expect([attempts.length, new Set(attempts.map(({ tid }) => tid)).size <= 2, overlap(attempts)]).toEqual([
    5,
    true,
    false,
  ]);
});

test('a path that cannot be written is refused before anything runs', async () => {
  const { code, stdout, stderr } = await withCli().clpr(['each', '--trace', 'absent/trace', 'echo'], 'a\n');
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining('write the trace absent/trace')]);
});
