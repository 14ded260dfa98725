// Each pool behind one face: load() imports it, and gives create({ workers, fresh }).
// With no `workers`, it has its default size.
// A pool has task(name), which gives the function that runs one task, and close().

import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const byName = (pool) => ({
  task(name) {
    const options = { name };
    return (args) => pool.run(args, options);
  },
  close: () => pool.destroy(),
});

const tinypool = (runtime) => async () => {
  const { Tinypool } = await import('tinypool');
  return ({ workers, fresh = false }) =>
    byName(
      new Tinypool({
        filename: here('work.mjs'),
        runtime,
        ...(workers && { minThreads: workers, maxThreads: workers }),
        isolateWorkers: fresh,
        serialization: 'json',
      }),
    );
};

const piscina = (concurrentTasksPerWorker) => async () => {
  const { Piscina } = await import('piscina');
  return ({ workers }) => {
    const threads = { minThreads: workers, maxThreads: workers };
    return byName(
      new Piscina({ filename: here('work.mjs'), ...threads, concurrentTasksPerWorker, recordTiming: false }),
    );
  };
};

const poolifier = async () => {
  const { FixedThreadPool } = await import('poolifier');
  return ({ workers }) => {
    const pool = new FixedThreadPool(workers, here('poolifier-entry.mjs'), { enableEvents: false });
    // Its destroy() now and then never settles.
    const close = () => Promise.race([pool.destroy(), sleep(1000)]);
    return { task: (name) => (args) => pool.execute(args, name), close };
  };
};

export const pools = {
  async clpr() {
    const { create } = await import('./clpr-entry.mjs');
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

  async 'clpr (newPool)'() {
    const { newPool } = await import('clpr');
    return ({ workers }) => {
      const pool = newPool(here('work.mjs'), { concurrency: workers });
      const method = (which) => (name) => pool.action(name)[which];
      return { task: method('run'), map: method('map'), stream: method('stream'), close: () => pool.close() };
    };
  },

  piscina: piscina(1),
  'piscina (64 at once)': piscina(64),
  'poolifier (threads)': poolifier,
  'tinypool (threads)': tinypool('worker_threads'),
  'tinypool (child_process)': tinypool('child_process'),

  async 'workerpool (process)'() {
    const { default: workerpool } = await import('workerpool');
    return ({ workers }) => {
      const pool = workerpool.pool(here('workerpool-entry.cjs'), {
        workerType: 'process',
        ...(workers && { minWorkers: workers, maxWorkers: workers }),
      });
      return { task: (name) => (args) => pool.exec(name, [args]), close: () => pool.terminate() };
    };
  },

  async 'jest-worker'() {
    const { Worker } = await import('jest-worker');
    return ({ workers }) => {
      const pool = new Worker(here('work.cjs'), {
        numWorkers: workers,
        exposedMethods: ['add', 'echo', 'pid', 'crunch', 'busy'],
        forkOptions: { silent: false },
      });
      return { task: (name) => (args) => pool[name](args), close: () => pool.end() };
    };
  },
};

export const ALL_POOLS = Object.keys(pools).filter((name) => name !== 'clpr (newPool)');
export const FAST_POOLS = ['clpr', 'piscina', 'piscina (64 at once)', 'poolifier (threads)'];
export const PROCESS_POOLS = ALL_POOLS.filter((name) => !/piscina|threads/.test(name));
