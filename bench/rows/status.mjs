import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { cpuTimeOf, perSecond, timed, withFolder, withPool } from '../measure.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
// Seconds of work, since a short batch publishes nothing.
const TINY_TASKS = 4_000_000;
// Prints the pid, and runs the rest of its arguments on a pseudo-terminal of 120 by 40.
const ON_TERMINAL = [
  '-c',
  'import pty, sys; pty.spawn(sys.argv[1:])',
  ...['sh', '-c', 'stty rows 40 cols 120; echo $$; exec "$@"', 'sh'],
];

function withStatusFolder(use) {
  return withFolder((folder) => {
    process.env.CLPR_MONITOR_DIR = folder;
    return use(folder);
  });
}

function* pairs(count) {
  for (let x = 0; x < count; x++) yield { x, y: 1 };
}

function tinyRate(publishing) {
  process.env.CLPR_MONITOR = publishing ? '1' : '0';
  return withStatusFolder((folder) =>
    withPool('clpr', {}, async (pool) => {
      let [total, published] = [0, false];
      const [time] = await timed(async () => {
        for await (const sum of pool.map('add')(pairs(TINY_TASKS), { progress: true })) {
          total += sum;
          if (sum === TINY_TASKS * 0.9) published = readdirSync(folder).length > 0;
        }
      });
      assert.deepEqual([total, published], [(TINY_TASKS * (TINY_TASKS + 1)) / 2, publishing]);
      return perSecond(TINY_TASKS, time);
    }),
  );
}

async function topCpu() {
  const batch = spawn(process.execPath, [CLI, 'each', '-q', '-j8', '--', 'sleep']);
  batch.stdin.end('0.3\n'.repeat(2000));
  const top = spawn('python3', [...ON_TERMINAL, process.execPath, CLI, 'top'], {
    env: { ...process.env, TERM: 'xterm' },
  });
  let screen = '';
  top.stdout.on('data', (text) => {
    screen += text;
  });
  try {
    await sleep(3000);
    const pid = Number.parseInt(screen, 10);
    const before = cpuTimeOf(pid);
    screen = '';
    const [time] = await timed(() => sleep(10_000));
    assert.match(screen, /clpr each sleep/);
    return ((cpuTimeOf(pid) - before) / time) * 100;
  } finally {
    top.stdin.write('q');
    batch.kill();
    await Promise.all([once(top, 'exit'), once(batch, 'exit')]);
  }
}

export const statusRows = [
  {
    id: 'status',
    title: '4,000,000 tiny tasks through `map`, publishing status',
    unit: 'tasks/s',
    target: { times: 0.97 },
    contenders: ['clpr', 'CLPR_MONITOR=0'],
    timesAsManyRounds: 3,
    measure: (name) => tinyRate(name === 'clpr'),
  },
  {
    id: 'top',
    title: '`clpr top` on a terminal, watching eight workers',
    unit: '% of a core',
    target: { atMost: 2 },
    needs: 'python3',
    contenders: ['clpr top'],
    measure: () => withStatusFolder(topCpu),
  },
];
