import assert from 'node:assert/strict';
import { perSecond, range, timed, withPool } from '../measure.mjs';
import { ALL_POOLS, PROCESS_POOLS, pools } from '../pools/index.mjs';
import { runAll } from './pool.mjs';

/** About 2 KB as JSON. */
const record = (id) => ({
  id,
  customer: {
    name: `Customer number ${id}`,
    email: `customer${id}@example.com`,
    address: { street: `${id} Long Street`, city: 'Springfield', zip: String(10_000 + id) },
    active: id % 2 === 0,
  },
  tags: range(8, (n) => `tag-${(id + n) % 50}`),
  scores: range(20, (n) => ((id * 7 + n) % 1000) / 8),
  lines: range(12, (n) => ({
    sku: `SKU-${id}-${n}`,
    description: `An ordinary product, the ${n}th of this order`,
    quantity: n + 1,
    price: 9.95 + n,
  })),
  note: `Deliver order ${id} to the back door. `.repeat(10),
});

const MIXED = range(400, (n) => (n % 20 === 7 ? 200 : 1));

export async function firstResultTime(name) {
  const create = await pools[name]();
  const [time, [pool, sum]] = await timed(async () => {
    const made = create({});
    return [made, await made.task('add')({ x: 1, y: 2 })];
  });
  assert.equal(sum, 3);
  await pool.close();
  return time;
}

export const workloadRows = [
  {
    id: 'records',
    title: 'Records of about 2 KB, there and back',
    unit: 'tasks/s',
    target: { times: 2 },
    contenders: ALL_POOLS,
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const records = range(10_000, record);
        await runAll(pool, 'echo', records.slice(0, 3000));
        const [time, echoed] = await timed(() => runAll(pool, 'echo', records));
        assert.equal(JSON.stringify(echoed), JSON.stringify(records));
        return perSecond(records.length, time);
      }),
  },
  {
    id: 'mixed',
    title: 'Mixed lengths, 95% at 1 ms and 5% at 200 ms',
    unit: 'ms',
    target: { times: 0.95 },
    contenders: ALL_POOLS,
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const [time, results] = await timed(() => runAll(pool, 'busy', MIXED));
        assert.deepEqual(results, MIXED);
        return time;
      }),
  },
  {
    id: 'first-result',
    // One start is brief and noisy.
    timesAsManyRounds: 7,
    title: 'From a new process pool of the default size to its first result',
    unit: 'ms',
    target: { times: 1 },
    contenders: PROCESS_POOLS,
    measure: firstResultTime,
  },
  {
    id: 'fresh',
    title: '100 tasks, each in a fresh process',
    unit: 'tasks/s',
    target: { times: 1 },
    contenders: ['clpr', 'tinypool (child_process)'],
    measure: (name) =>
      withPool(name, { fresh: true, cold: true }, async (pool) => {
        const [time, pids] = await timed(() =>
          runAll(
            pool,
            'pid',
            range(100, () => 0),
          ),
        );
        assert.equal(new Set(pids).size, 100);
        return perSecond(100, time);
      }),
  },
];
