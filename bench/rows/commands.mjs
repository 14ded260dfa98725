import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { perSecond, range, timed, WORKERS } from '../measure.mjs';

export const TRUE = existsSync('/bin/true') ? '/bin/true' : '/usr/bin/true';

// Each gives the function that runs the program with default options, and gives its exit code.
const runners = {
  async clpr() {
    const { exec } = await import('clpr');
    return async () => (await exec([TRUE])).exitCode;
  },
  async child_process() {
    const { execFile } = await import('node:child_process');
    return () => new Promise((done) => execFile(TRUE).on('close', done));
  },
  async tinyexec() {
    const { x } = await import('tinyexec');
    return async () => (await x(TRUE)).exitCode;
  },
  async execa() {
    const { execa } = await import('execa');
    return async () => (await execa(TRUE)).exitCode;
  },
};

async function commandRate(name, ballastBytes) {
  const run = await runners[name]();
  const ballast = Buffer.alloc(ballastBytes, 1);
  const runMany = (count) =>
    Promise.all(
      range(WORKERS, async () => {
        for (let i = 0; i < count / WORKERS; i++) assert.equal(await run(), 0);
      }),
    );
  await runMany(50);
  const [time] = await timed(() => runMany(1000));
  assert.equal(ballast.at(-1), 1);
  return perSecond(1000, time);
}

const common = { unit: 'commands/s', contenders: Object.keys(runners) };

export const commandRows = [
  {
    ...common,
    id: 'exec',
    title: '`/bin/true` 1,000 times, two at once',
    target: { times: 2 },
    measure: (name) => commandRate(name, 1),
  },
  {
    ...common,
    id: 'exec-large',
    title: 'The same from a parent that holds 1 GiB',
    target: { times: 10 },
    measure: (name) => commandRate(name, 2 ** 30),
  },
];
