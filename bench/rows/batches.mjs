import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { peakMegabytes, timed, withFolder, withPool } from '../measure.mjs';
import { ALL_POOLS } from '../pools/index.mjs';
import { mapAll, tinyRate } from './pool.mjs';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Sums `count` items through the journal, and gives how many of them really ran. */
export function sumWithJournal(journal, count) {
  function* pairs() {
    for (let x = 0; x < count; x++) yield { x, y: 1 };
  }
  return withPool('clpr', { cold: true }, async (pool) => {
    let total = 0;
    for await (const sum of pool.map('add')(pairs(), { journal })) total += sum;
    assert.equal(total, (count * (count + 1)) / 2);
    return pool.completed();
  });
}

/** Another process fills the journal, so that this one's peak memory is that of the resume. */
function resume(name) {
  const count = Number(name.replace(/\D/g, ''));
  return withFolder(async (folder) => {
    const journal = join(folder, 'journal');
    execFileSync(process.execPath, [here('../fill-journal.mjs'), journal, count]);
    const [time, ran] = await timed(() => sumWithJournal(journal, count));
    assert.equal(ran, 0);
    return time;
  });
}

export const batchRows = [
  {
    id: 'journal',
    title: 'Tiny tasks through `map` with a journal; peers have none',
    unit: 'tasks/s',
    target: { times: 2 },
    contenders: ALL_POOLS,
    measure: (name) =>
      withFolder((folder) => {
        let runs = 0;
        const journalled = (...call) => mapAll(...call, { journal: join(folder, String(runs++)) });
        return withPool(name, {}, (pool) => tinyRate(pool, journalled));
      }),
  },
  {
    id: 'resume',
    title: 'Resuming 1,000,000 finished items',
    unit: 'ms',
    target: { atMost: 12 },
    contenders: ['1,000,000 items', '100,000 items'],
    measure: resume,
  },
  {
    id: 'resume-memory',
    title: 'Peak memory of that resume',
    unit: 'MB',
    target: { atMost: 300 },
    contenders: ['1,000,000 items'],
    measure: (name) => resume(name).then(peakMegabytes),
  },
];
