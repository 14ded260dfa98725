// A little of everything that needs the addon or the guardian, as a user would write it.

import assert from 'node:assert/strict';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exec, lock, newOrchestrator, tempDir, tryLock } from 'clpr';

const clpr = newOrchestrator();
const square = clpr.addAction({ name: 'square', callback: (n) => n * n });
const logged = clpr.addAction({
  name: 'logged',
  callback: ({ log, n }) => {
    appendFileSync(log, '.');
    return n + 1;
  },
});
const whoAmI = clpr.addAction({ name: 'whoAmI', callback: () => process.pid });
const isFree = clpr.addAction({
  name: 'isFree',
  callback: (path) => {
    const held = tryLock(path);
    held?.release();
    return Boolean(held);
  },
});
const counter = clpr.addState({
  name: 'counter',
  setup: (total) => (by) => {
    while (by === Infinity);
    total += by;
    return total;
  },
});

async function checkJournal(folder) {
  const log = join(folder, 'runs');
  for (const length of [20, 50]) {
    const inputs = Array.from({ length }, (_, n) => ({ log, n }));
    const results = [];
    for await (const n of logged.map(inputs, { journal: join(folder, 'journal') })) results.push(n);
    assert.deepEqual(
      results,
      inputs.map(({ n }) => n + 1),
    );
    assert.equal(readFileSync(log, 'utf8').length, length, 'a stored result ran again');
  }
}

async function checkJob() {
  const job = clpr.startAction(whoAmI);
  assert.equal(await job.wait(), job.pid);
}

async function checkState() {
  const state = await counter.create([40]);
  const stopped = assert.rejects(state.call(Infinity), { code: 'CLPR_INTERRUPTED' });
  await state.interrupt();
  await stopped;
  assert.equal(await state.call(2), 42);
}

async function checkCommands() {
  const { stdout } = await exec(['sh', '-c', 'read word; echo "$word!"'], { input: 'hello\n' });
  assert.equal(stdout, 'hello!\n');
  await assert.rejects(exec(['no-such-program']), { code: 'CLPR_START_FAILED' });
}

async function checkLock(folder) {
  const path = join(folder, 'shared');
  const held = await lock(path);
  assert.equal(await isFree.run(path), false);
  await assert.rejects(lock(path, { timeout: 20 }), { code: 'CLPR_TIMEOUT' });
  held.release();
  assert.equal(await isFree.run(path), true);
}

await clpr.addMain(async () => {
  const folder = await tempDir();
  assert.equal(await square.run(7), 49);
  for (const check of [checkJournal, checkJob, checkState, checkCommands, checkLock])
    await check(folder.path);
  console.log(`done on ${process.versions.node}`);
});
