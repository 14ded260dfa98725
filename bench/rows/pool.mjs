import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuTimeOf, peakMegabytes, perSecond, range, timed, WORKERS, withPool } from '../measure.mjs';
import { ALL_POOLS, FAST_POOLS } from '../pools/index.mjs';
import { crunch } from '../pools/work.mjs';

const TINY_TASKS = 50_000;
const CRUNCH_ROUNDS = 18_000_000;

export const runAll = (pool, name, inputs) => {
  const task = pool.task(name);
  return Promise.all(inputs.map((input) => task(input)));
};

/** Peers have no streaming map, so they take all tasks at once. */
export async function mapAll(pool, name, inputs, options) {
  if (!pool.map) return runAll(pool, name, inputs);
  const results = [];
  for await (const result of pool.map(name)(inputs, options)) results.push(result);
  return results;
}

/** What a user of a pool with no `map` writes by hand. */
async function runChunks(pool, name, inputs) {
  const chunks = range(Math.ceil(inputs.length / 500), (at) => inputs.slice(at * 500, at * 500 + 500));
  return (await runAll(pool, `${name}All`, chunks)).flat();
}

export async function tinyRate(pool, runner, count = TINY_TASKS) {
  const pairs = range(count, (x) => ({ x, y: 1 }));
  await runner(pool, 'add', pairs.slice(0, count / 5));
  const [time, sums] = await timed(() => runner(pool, 'add', pairs));
  assert.deepEqual(
    sums,
    range(count, (x) => x + 1),
  );
  return perSecond(count, time);
}

export async function roundTripTime(pool, trips = 10_000) {
  const add = pool.task('add');
  const calls = async (count) => {
    for (let x = 0; x < count; x++) assert.equal(await add({ x, y: 1 }), x + 1);
  };
  await calls(3000);
  const [time] = await timed(() => calls(trips));
  return (time / trips) * 1000;
}

export const poolRows = [
  {
    id: 'run',
    title: '50,000 tiny tasks through `run`',
    unit: 'tasks/s',
    target: { times: 10 },
    contenders: ALL_POOLS,
    measure: (name) => withPool(name, {}, (pool) => tinyRate(pool, runAll)),
  },
  {
    id: 'map',
    title: '500,000 tiny tasks through `map`; peers get chunks of 500',
    unit: 'tasks/s',
    target: { times: 1 },
    contenders: FAST_POOLS,
    measure: (name) => withPool(name, {}, (pool) => tinyRate(pool, pool.map ? mapAll : runChunks, 500_000)),
  },
  {
    id: 'round-trip',
    title: 'Round trip, one task at a time',
    unit: 'µs',
    target: { times: 3 },
    contenders: ALL_POOLS,
    measure: (name) => withPool(name, {}, roundTripTime),
  },
  {
    id: 'cpu',
    title: 'CPU-bound tasks of about 20 ms',
    unit: 'tasks/s',
    target: { times: 0.95 },
    contenders: ALL_POOLS,
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const inputs = range(60, () => CRUNCH_ROUNDS);
        await runAll(pool, 'crunch', inputs.slice(0, 8));
        const [time, results] = await timed(() => runAll(pool, 'crunch', inputs));
        assert.deepEqual(new Set(results), new Set([crunch(CRUNCH_ROUNDS)]));
        return perSecond(inputs.length, time);
      }),
  },
  {
    id: 'idle',
    title: 'An idle pool, parent and workers together',
    unit: '% of a core',
    target: { atMost: 1 },
    contenders: ['clpr'],
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const pids = new Set([
          process.pid,
          ...(await runAll(
            pool,
            'pid',
            range(2000, () => 0),
          )),
        ]);
        assert.equal(pids.size, WORKERS + 1);
        const used = () => [...pids].reduce((sum, pid) => sum + cpuTimeOf(pid), 0);
        const before = used();
        const [time] = await timed(() => sleep(2000));
        return ((used() - before) / time) * 100;
      }),
  },
  {
    id: 'flat-memory',
    title: "Parent's peak memory, `map` over 5,000,000 items",
    unit: 'MB',
    target: { atMost: 1.5 },
    contenders: ['5,000,000 items', '500,000 items'],
    measure: (name) =>
      withPool('clpr', {}, async (pool) => {
        const count = Number(name.replace(/\D/g, ''));
        function* pairs() {
          for (let x = 0; x < count; x++) yield { x, y: 1 };
        }
        let total = 0;
        for await (const sum of pool.map('add')(pairs())) total += sum;
        assert.equal(total, (count * (count + 1)) / 2);
        return peakMegabytes();
      }),
  },
];
