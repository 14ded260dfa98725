import assert from 'node:assert/strict';
import { execFileSync, fork } from 'node:child_process';
import { range, timed, WORKERS } from '../measure.mjs';

const entry = new URL('../state-entry.cjs', import.meta.url);

// Each gives the function that raises a new counter.
const counters = {
  async clpr() {
    const state = await (await import(entry)).counter.create([0]);
    return (by) => state.call(by);
  },
  async 'child_process.fork'() {
    let answer;
    const child = fork(entry).on('message', (total) => answer(total));
    return (by) =>
      new Promise((resolve) => {
        answer = resolve;
        child.send(by);
      });
  },
};

export const stateRows = [
  {
    id: 'state-call',
    title: 'Calls on one state, one at a time',
    unit: 'µs',
    target: { atMost: 1 },
    contenders: Object.keys(counters),
    async measure(name) {
      const raise = await counters[name]();
      let total = 0;
      const calls = async (count) => {
        for (let i = 0; i < count; i++) assert.equal(await raise(1), ++total);
      };
      await calls(5000);
      return (await timed(() => calls(10_000)))[0] / 10;
    },
  },
  {
    id: 'state-memory',
    title: '5,000 small states on two hosts, with the parent',
    unit: 'MB',
    target: { atMost: 500 },
    contenders: ['clpr'],
    async measure() {
      const { counter } = await import(entry);
      const states = await Promise.all(range(5000, (n) => counter.create([n])));
      assert.deepEqual(
        await Promise.all(states.map((state) => state.call(1))),
        range(5000, (n) => n + 1),
      );
      const hosts = new Set(states.map(({ extras }) => extras[0]));
      assert.ok(hosts.size <= WORKERS);
      const sizes = execFileSync('ps', ['-o', 'rss=', '-p', [process.pid, ...hosts].join()], {
        encoding: 'utf8',
      });
      return sizes.match(/\d+/g).reduce((sum, size) => sum + size * 1.024e-3, 0);
    },
  },
];
