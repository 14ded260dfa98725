// Spinning must not make clpr slower than a peer where cores are short.

import { availableParallelism } from 'node:os';
import { range, withPool } from '../measure.mjs';
import { ALL_POOLS } from '../pools/index.mjs';
import { roundTripTime, runAll, tinyRate } from './pool.mjs';

async function underLoad(work) {
  const { spawn } = await import('clpr');
  const hogs = range(availableParallelism(), () => spawn(['sh', '-c', 'while :; do :; done']));
  try {
    return await work();
  } finally {
    for (const hog of hogs) hog.kill('SIGKILL');
  }
}

const settings = [
  [
    'crowded',
    'four workers for each core',
    (name, use) => withPool(name, { workers: availableParallelism() * 4 }, use),
  ],
  ['loaded', 'another program on every core', (name, use) => underLoad(() => withPool(name, {}, use))],
];

export const busyMachineRows = settings.flatMap(([id, title, measure]) => [
  {
    id: `${id}-run`,
    title: `Tiny tasks, ${title}`,
    unit: 'tasks/s',
    target: { times: 1 },
    contenders: ALL_POOLS,
    measure: (name) => measure(name, (pool) => tinyRate(pool, runAll, 15_000)),
  },
  {
    id: `${id}-trip`,
    title: `Round trip, ${title}`,
    unit: 'µs',
    target: { times: 1 },
    contenders: ALL_POOLS,
    measure: (name) => measure(name, (pool) => roundTripTime(pool, 4000)),
  },
]);
