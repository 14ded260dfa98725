import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { perSecond, range, timed, WORKERS, withFolder } from '../measure.mjs';

const TASKS = 10_000;
const here = (name) => fileURLToPath(new URL(name, import.meta.url));

const sandboxed = (concurrency) => ({
  worker: (url) => [here('../sandboxed-worker.mjs'), url, String(concurrency)],
  async open(url) {
    const { Queue, QueueEvents } = await import('bullmq');
    const options = { connection: { url } };
    const queue = new Queue('bench', options).on('error', () => {});
    const events = new QueueEvents('bench', { ...options, lastEventId: '0' }).on('error', () => {});
    // In slices, or the events of the first results would be trimmed before they were read.
    return async (inputs) => {
      const results = [];
      let [added, left] = [0, inputs.length];
      const addMore = () => {
        const jobs = inputs
          .slice(added, added + 500)
          .map((data) => ({ name: 'add', data, opts: { jobId: `x${data.x}`, removeOnComplete: true } }));
        added += jobs.length;
        if (jobs.length > 0) void queue.addBulk(jobs);
      };
      await new Promise((done) => {
        events.removeAllListeners('completed').on('completed', ({ jobId, returnvalue }) => {
          results[jobId.slice(1)] = returnvalue;
          if (--left === 0) done();
          else if (left % 500 === 0) addMore();
        });
        addMore();
        addMore();
      });
      return results;
    };
  },
});

// Each has the command of its worker, and gives the function that runs all the tasks.
const callers = {
  clpr: {
    worker: (url) => [
      here('../../dist/cli.js'),
      'worker',
      here('../pools/clpr-entry.mjs'),
      '--redis',
      url,
      '--queue',
      'bench',
      `-j${WORKERS}`,
    ],
    async open(connection) {
      const [{ create }, { bullmq }] = await Promise.all([
        import('../pools/clpr-entry.mjs'),
        import('clpr/bullmq'),
      ]);
      const { actions } = create({ backend: bullmq({ connection, queue: 'bench' }) });
      return async (inputs) => {
        const results = [];
        for await (const result of actions.add.map(inputs)) results.push(result);
        return results;
      };
    },
  },
  'BullMQ, sandboxed': sandboxed(WORKERS),
  // As many as `clpr worker` holds when tasks are this quick.
  'BullMQ, sandboxed, 32 at once': sandboxed(WORKERS * 16),
};

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

async function measure(name, folder) {
  const { spawn } = await import('clpr');
  const port = await freePort();
  const url = `redis://127.0.0.1:${port}`;
  // Both end with this process.
  const redis = spawn(['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', folder]);
  await new Promise((ready) =>
    redis.stdout.on('data', (text) => text.includes('Ready to accept') && ready()),
  );
  spawn([process.execPath, ...callers[name].worker(url)], { stdout: 'ignore', stderr: 'ignore' });
  const runAll = await callers[name].open(url);
  const pairs = range(TASKS, (x) => ({ x, y: 1 }));
  await runAll(pairs.slice(0, 3000));
  const [time, sums] = await timed(() => runAll(pairs));
  assert.deepEqual(
    sums,
    range(TASKS, (x) => x + 1),
  );
  return perSecond(TASKS, time);
}

export const queueRows = [
  {
    id: 'bullmq',
    title: 'Tiny tasks through one Redis',
    unit: 'tasks/s',
    target: { times: 1 },
    contenders: Object.keys(callers),
    needs: 'redis-server',
    measure: (name) => withFolder((folder) => measure(name, folder)),
  },
];
