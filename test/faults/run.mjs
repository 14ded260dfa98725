// npm run test:faults -- [--tasks N] [--seed N]
// The seed fixes the tasks and the order of the faults. Where each one lands depends on the machine.

import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { seeded } from '../support/random.mjs';
import { census, children } from './census.mjs';
import { bytesFor, create } from './entry.mjs';

const { values } = parseArgs({
  options: { tasks: { type: 'string', default: '1000000' }, seed: { type: 'string', default: '1' } },
});
const [total, seed] = [Number(values.tasks), Number(values.seed)];
assert.ok(total >= 1 && Number.isInteger(seed), 'Give whole numbers for --tasks and --seed.');
assert.equal(process.platform, 'linux', 'This run counts what is left through /proc, so it needs Linux.');

const WAVE = 5000;
/** Of each 10,000 tasks. */
const KINDS = {
  throw: 50,
  large: 6,
  'kill-receiving': 1,
  'die-sending': 1,
  exit: 1,
  timeout: 1,
  abort: 20,
  'abort-running': 1,
};
const LOTS = Object.entries(KINDS).flatMap(([kind, count]) => Array(count).fill(kind));
const [pickTask, pickFault] = [seeded(seed), seeded(seed + 1)];

const scratch = mkdtempSync(join(tmpdir(), 'clpr-faults-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
const home = join(scratch, 'home');
mkdirSync(home);
process.chdir(home);
Object.assign(process.env, { TMPDIR: home, FAULTS_LOG: join(scratch, 'log') });

const mustHaveRun = new Uint8Array(total);
const counts = { stops: 0, succeeded: 0, failed: 0, crashes: 0 };
/** Workers that have given a result, and so have loaded. */
const workers = new Set();
const killed = new Set();
/** Of one wave only, since on a busy machine a pid comes round again within the run. */
const blamed = new Set();

/** Only this process's own children, which it has not reaped, so the pid cannot have been reused. */
function signalWorker(signal, pid) {
  const candidates = children().filter((child) => workers.has(child) && (pid ?? child) === child);
  const target = candidates[pickFault(candidates.length)];
  if (target) process.kill(target, signal);
  if (target && signal === 'SIGKILL') killed.add(target);
  return target;
}

async function makeTrouble(running) {
  while (running()) {
    await sleep(pickFault(300));
    const signal = pickFault(2) ? 'SIGKILL' : 'SIGSTOP';
    const target = signalWorker(signal);
    if (!target || signal === 'SIGKILL') continue;
    counts.stops++;
    await sleep(pickFault(60));
    signalWorker('SIGCONT', target);
  }
}

function makeTask(id) {
  const kind = LOTS[pickTask(10_000)];
  const size = kind === 'large' ? pickTask(3e6) : /-(receiving|sending)$/.test(kind) ? 8e6 : 0;
  return { id, kind, size, bytes: size && kind !== 'die-sending' ? bytesFor(id, size) : undefined };
}

function judge({ id, kind, size }, { status, value, reason }) {
  counts[status === 'fulfilled' ? 'succeeded' : 'failed']++;
  if (status === 'fulfilled') {
    assert.ok(
      !['throw', 'exit', 'timeout', 'abort-running'].includes(kind),
      `Task ${id} (${kind}) succeeded.`,
    );
    assert.ok(
      value.id === id && (!size || value.bytes.equals(bytesFor(id + 1, size))),
      `Task ${id} has a wrong result.`,
    );
    workers.add(value.pid);
    if (kind === 'die-sending') killed.add(value.pid);
    mustHaveRun[id] = 1;
  } else if (reason?.code === 'CLPR_CRASHED') {
    assert.ok(!blamed.has(reason.pid), `One death cost two tasks, the second ${id}.`);
    blamed.add(reason.pid);
    counts.crashes++;
    const byItself = kind === 'exit' ? reason.exitCode === 3 : kind === 'die-sending';
    assert.ok(
      byItself || killed.has(reason.pid),
      `Task ${id} (${kind}) was lost for no cause: ${reason.message}`,
    );
  } else {
    const expected = {
      throw: reason?.message === `task ${id}`,
      timeout: reason?.code === 'CLPR_TIMEOUT',
      abort: reason === id,
    };
    assert.ok(
      expected[kind?.replace('-running', '')],
      `Task ${id} (${kind}) failed wrongly: ${reason?.stack ?? reason}`,
    );
  }
}

function runOne(work, task) {
  const options = task.kind === 'timeout' ? { timeout: 10 } : {};
  if (task.kind?.startsWith('abort')) {
    const controller = new AbortController();
    options.signal = controller.signal;
    setTimeout(() => controller.abort(task.id), task.kind === 'abort' ? task.id % 20 : 400);
  }
  if (task.kind === 'kill-receiving') setTimeout(() => signalWorker('SIGKILL'), task.id % 8);
  return work.run(task, options).then(
    (value) => judge(task, { status: 'fulfilled', value }),
    (reason) => judge(task, { status: 'rejected', reason }),
  );
}

async function runWave(work, first) {
  const tasks = Array.from({ length: Math.min(WAVE, total - first) }, (_, at) => makeTask(first + at));
  const isBatched = ({ id, kind }) =>
    id % 2 === 0 && [undefined, 'throw', 'large', 'exit', 'die-sending'].includes(kind);
  const single = Promise.all(tasks.filter((task) => !isBatched(task)).map((task) => runOne(work, task)));
  const batched = tasks.filter(isBatched);
  const awaited = new Set(batched.map(({ id }) => id));
  for await (const item of work.mapSettled(batched, { ordered: first % (2 * WAVE) === 0 })) {
    assert.ok(awaited.delete(item.input.id), `mapSettled yielded task ${item.input.id} twice.`);
    judge(item.input, item);
  }
  assert.equal(
    awaited.size,
    0,
    `mapSettled never yielded ${awaited.size} tasks, the first ${[...awaited][0]}.`,
  );
  await single;
}

/** A promise ignores a second outcome, so a `run` that settles twice shows only in the pool's counts. */
function checkCounts({ completed, failed }, first) {
  assert.ok(
    completed === counts.succeeded && failed === counts.failed,
    `A task settled twice, or was not counted, by the end of the wave from task ${first}: the pool counts ` +
      `${completed} results and ${failed} failures, and callers saw ${counts.succeeded} and ${counts.failed}.`,
  );
}

// The guardian and its memory last as long as this process, so they are counted before as well.
const warm = create();
await warm.work.run({ id: total });
await warm.clpr.close();
const before = census(home);

const { clpr, work } = create({ concurrency: 3, killGrace: 50 });
let running = true;
const trouble = makeTrouble(() => running);
for (let first = 0; first < total; first += WAVE) {
  await runWave(work, first);
  checkCounts(clpr.stats(), first);
  blamed.clear();
}
running = false;
await trouble;
await clpr.close();

const log = readFileSync(process.env.FAULTS_LOG);
const runs = new Uint8Array(total + 1);
for (let at = 0; at < log.length; at += 4)
  assert.equal(++runs[log.readInt32LE(at)], 1, `Task ${log.readInt32LE(at)} ran twice.`);
assert.ok(
  mustHaveRun.every((must, id) => !must || runs[id]),
  'A task has a result but never ran.',
);
assert.deepEqual(clpr.stats(), {
  workers: 0,
  queued: 0,
  running: 0,
  completed: counts.succeeded,
  failed: counts.failed,
});
assert.deepEqual(census(home), before);
console.log(
  `${total} tasks, seed ${seed}: ${JSON.stringify({ ...counts, kills: killed.size })}. Nothing was left.`,
);
