import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { peakMegabytes, perSecond, timed, withPool } from '../measure.mjs';
import { PROCESS_POOLS } from '../pools/index.mjs';
import { mapAll, roundTripTime, runAll, tinyRate } from './pool.mjs';
import { firstResultTime } from './workloads.mjs';

const NEW_POOL = 'clpr (newPool)';
const STREAMED = 1_000_000;

/** `sum(count)` streams that many values, and returns the sum of their numbers. */
async function streamRate(sum) {
  await sum(STREAMED / 10);
  const [time, total] = await timed(() => sum(STREAMED));
  assert.equal(total, (STREAMED * (STREAMED - 1)) / 2);
  return perSecond(STREAMED, time);
}

const streamed = (pool) => async (count) => {
  let total = 0;
  for await (const { n } of pool.stream('numbers')({ count })) total += n;
  return total;
};

// A listener, with no iterator and no flow control, is the quickest way to take a thread's messages.
const posted = (worker) => (count) =>
  new Promise((resolve) => {
    let total = 0;
    worker.removeAllListeners('message').on('message', (value) => {
      if (value) total += value.n;
      else resolve(total);
    });
    worker.postMessage({ count });
  });

const againstAddAction = (id, work, unit, measure) => ({
  id: `module-${id}`,
  timesAsManyRounds: 3,
  title: `\`newPool\` against \`addAction\`: ${work}`,
  unit,
  target: { times: 0.95 },
  contenders: [NEW_POOL, 'clpr'],
  measure: (name) => withPool(name, {}, measure),
});

export const moduleRows = [
  againstAddAction('run', 'tiny tasks through `run`', 'tasks/s', (pool) => tinyRate(pool, runAll)),
  againstAddAction('map', 'tiny tasks through `map`', 'tasks/s', (pool) => tinyRate(pool, mapAll, 500_000)),
  againstAddAction('trip', 'round trip', 'µs', roundTripTime),
  {
    id: 'module-first-result',
    timesAsManyRounds: 7,
    title: 'From `newPool` to its first result',
    unit: 'ms',
    target: { times: 1 },
    contenders: [NEW_POOL, ...PROCESS_POOLS.filter((name) => name !== 'clpr')],
    measure: firstResultTime,
  },
  {
    id: 'stream',
    title: '1,000,000 small values through `stream`',
    unit: 'values/s',
    target: { times: 3 },
    contenders: [NEW_POOL, "a thread's postMessage"],
    measure: (name) =>
      name === NEW_POOL
        ? withPool(name, { workers: 1 }, (pool) => streamRate(streamed(pool)))
        : streamRate(posted(new Worker(new URL('../pools/post-numbers.mjs', import.meta.url)))),
  },
  {
    id: 'stream-memory',
    title: "Parent's peak memory, 1,000,000 values of 1 KB behind a slow reader",
    unit: 'MB',
    target: { atMost: 1.5 },
    contenders: ['1,000,000 values', '100,000 values'],
    measure: (name) =>
      withPool(NEW_POOL, { workers: 1 }, async (pool) => {
        const count = Number(name.replace(/\D/g, ''));
        let read = 0;
        for await (const { n } of pool.stream('numbers')({ count, padding: 1000 })) {
          assert.equal(n, read++);
          if (n % 200 === 0) await sleep(1);
        }
        assert.equal(read, count);
        return peakMegabytes();
      }),
  },
];
