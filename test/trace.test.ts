import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withCli } from './support/cli.js';
import { TASKS, withPool } from './support/pool.js';
import { collect, failure, range, sandbox, script, until } from './support/sandbox.js';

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

test('is whole after a crash', async () => {
  const { start, path } = sandbox();
  const run = start(
    script(
      `await c.newPool('${TASKS}', { trace: 'trace' }).action('pid').run(); console.log('ran'); await sleep(600_000);`,
    ),
  );
  await run.printed('ran');
  await until(() => readFileSync(path('trace'), 'utf8').includes('"X"'));
  run.child.kill('SIGKILL');
  await run.exited;
  expect(attemptsIn(path('trace')).length).toBe(1);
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
