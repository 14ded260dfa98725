// Each pool behind one face: load() imports it, and gives create({ workers, binary, fresh }).
// A pool has task(name), which gives the function that runs one task, and close().

import { fileURLToPath } from 'node:url';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const byName = (pool) => ({
  task(name) {
    const options = { name };
    return (args) => pool.run(args, options);
  },
  close: () => pool.destroy(),
});

// Child processes talk JSON unless told otherwise. That is their faster way, but it cannot carry a Buffer.
const serialization = (binary) => (binary ? 'advanced' : 'json');

const tinypool = (runtime) => async () => {
  const { Tinypool } = await import('tinypool');
  return ({ workers, binary, fresh = false }) =>
    byName(
      new Tinypool({
        filename: here('work.mjs'),
        runtime,
        minThreads: workers,
        maxThreads: workers,
        isolateWorkers: fresh,
        serialization: serialization(binary),
      }),
    );
};

export const pools = {
  async clpr() {
    const { create } = await import('./clpr-entry.cjs');
    return ({ workers, fresh }) => {
      const { clpr, actions } = create({ concurrency: workers, maxTasksPerWorker: fresh ? 1 : undefined });
      return {
        task: (name) => actions[name].run,
        map: (name) => actions[name].map,
        completed: () => clpr.stats().completed,
        close: () => clpr.close(),
      };
    };
  },

  async piscina() {
    const { Piscina } = await import('piscina');
    return ({ workers }) =>
      byName(new Piscina({ filename: here('work.mjs'), minThreads: workers, maxThreads: workers }));
  },

  'tinypool (threads)': tinypool('worker_threads'),
  'tinypool (child_process)': tinypool('child_process'),

  async 'workerpool (process)'() {
    const { default: workerpool } = await import('workerpool');
    return ({ workers, binary }) => {
      const pool = workerpool.pool(here('workerpool-entry.cjs'), {
        workerType: 'process',
        minWorkers: workers,
        maxWorkers: workers,
        forkOpts: { serialization: serialization(binary) },
      });
      return { task: (name) => (args) => pool.exec(name, [args]), close: () => pool.terminate() };
    };
  },

  async 'jest-worker'() {
    const { Worker } = await import('jest-worker');
    return ({ workers, binary }) => {
      const pool = new Worker(here('work.cjs'), {
        numWorkers: workers,
        exposedMethods: ['add', 'echo', 'pid', 'crunch', 'busy'],
        forkOptions: { serialization: serialization(binary), silent: false },
      });
      return { task: (name) => (args) => pool[name](args), close: () => pool.end() };
    };
  },
};

export const ALL_POOLS = Object.keys(pools);
export const PROCESS_POOLS = ALL_POOLS.filter((name) => !/piscina|threads/.test(name));
