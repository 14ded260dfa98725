import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { lockers } from '../lockers.mjs';
import { perSecond, range, timed, withFolder } from '../measure.mjs';

const CYCLES = 10_000;
const PROCESSES = 4;
const RAISES = 2500;

const withCounter = (use) =>
  withFolder((folder) => {
    for (const name of ['counter', 'counter.warm-up']) writeFileSync(join(folder, name), '0');
    return use(join(folder, 'counter'));
  });

const common = { contenders: Object.keys(lockers) };

export const lockRows = [
  {
    ...common,
    id: 'lock',
    title: 'Lock and release, uncontended',
    unit: 'cycles/s',
    target: { times: 1 },
    measure: (name) =>
      withCounter(async (path) => {
        const lock = await lockers[name]();
        const cycle = async (count) => {
          for (let i = 0; i < count; i++) await (await lock(path))();
        };
        await cycle(2000);
        const [time] = await timed(() => cycle(CYCLES));
        return perSecond(CYCLES, time);
      }),
  },
  {
    ...common,
    id: 'lock-counter',
    title: 'Four processes raising one counter under a lock',
    unit: 'raises/s',
    target: { times: 1 },
    measure: (name) =>
      withCounter(async (path) => {
        const script = new URL('../raise-counter.mjs', import.meta.url);
        const children = range(PROCESSES, () => fork(script, [name, path, RAISES]));
        const allReport = () => Promise.all(children.map((child) => once(child, 'message')));
        await allReport();
        for (const child of children) child.send('go');
        const [time] = await timed(allReport);
        assert.equal(readFileSync(path, 'utf8'), String(PROCESSES * RAISES));
        return perSecond(PROCESSES * RAISES, time);
      }),
  },
];
