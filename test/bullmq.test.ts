import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { Queue } from 'bullmq';
import { bullmq } from 'clpr/bullmq';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fromText } from '../lib/bullmq/payload.js';
import { decode } from '../lib/codec/decoder.js';
import { values } from './fixtures/stored/values.mjs';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import {
  freePort,
  hasRedis,
  reportMissingRedis,
  setUpRemote,
  startRedis,
  startWorker,
} from './support/redis.js';
import { collect, failure, range, root, sandbox, script, until } from './support/sandbox.js';

reportMissingRedis();

const jobKeys = (client) => client.keys('bull:tests:clpr-*');

function queueOn(redis) {
  const queue = new Queue('tests', { connection: redis.client() });
  onTestFinished(() => queue.close());
  return queue;
}

async function withMishap({ step, path }, mishap) {
  const results = [];
  for await (const id of step.map(range(2000).map((id) => ({ id, log: path('log') }))))
    if (results.push(id) === 500) await mishap();
  expect(results).toEqual(range(2000));
}

test('a Redis that is absent or silent gives a clear error, with no password', async () => {
  const silent = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  onTestFinished(() => void silent.close());
  for (const port of [await freePort(), silent.address().port]) {
    const backend = bullmq({ connection: `redis://:hunter2@127.0.0.1:${port}` });
    const error = await failure(setUp({ backend }).echo.run(1));
    expect(error).toMatchObject({
      code: 'CLPR_START_FAILED',
      message: expect.stringContaining(`127.0.0.1:${port}`),
    });
    expect(inspect([error, backend], { depth: 9 })).not.toContain('hunter2');
  }
  expect(() => bullmq({ connection: 'http://:hunter2@127.0.0.1' })).toThrow(/^((?!hunter2).)*rediss:/);
});

describe.skipIf(!hasRedis)('with a real Redis', () => {
  test('a worker is killed in the middle of 2,000 tasks: each result comes once, in order', async () => {
    const remote = await setUpRemote();
    await withMishap(remote, () => remote.workers[0].child.kill('SIGKILL'));
    await remote.clpr.close();
    expect(await jobKeys(remote.redis.client())).toEqual([]);
  });

  test.each(['yes', 'no'])(
    'Redis restarts in the middle of a batch, with append-only "%s": it finishes',
    async (appendOnly) => {
      const remote = await setUpRemote({ flags: () => ['--appendonly', appendOnly] });
      await withMishap(remote, () => remote.redis.kill().then(remote.redis.start));
    },
  );

  test('results whose events were trimmed are still collected, and run once', async () => {
    const { step, path, redis, addWorker } = await setUpRemote({ workers: 0 });
    const client = redis.client();
    const results = collect(step.map(range(5).map((id) => ({ id, log: path('log') }))));
    await until(async () => (await jobKeys(client)).length === 5);
    // The caller's reader is past every event to come.
    await client.xadd('bull:tests:events', `${Date.now() + 1e9}-0`, 'event', 'drained');
    await until(async () => /cmd=xread/.test(await client.client('LIST')));
    await client.del('bull:tests:events');
    await addWorker();
    expect([await results, linesOf(path('log')).length]).toEqual([range(5), 5]);
  });

  test('a busy action keeps its lease, and SIGTERM lets it finish', async () => {
    const { hold, path, write, workers, redis } = await setUpRemote({ workers: 1 });
    const client = redis.client();
    const result = hold.run({ started: path('pid'), release: path('release'), block: true, value: 7 });
    const [pid] = await pidsIn(path('pid'));
    const lock = `${(await jobKeys(client)).sort()[0]}:lock`;
    workers[0].child.kill('SIGTERM');
    const firstExpiry = await client.pexpiretime(lock);
    await until(async () => (await client.pexpiretime(lock)) > firstExpiry + 2000);
    write('release', '');
    expect([await result, (await workers[0].exited).code, linesOf(path('pid')).length]).toEqual([7, 0, 1]);
    await gone(pid);
  });

  test('a bounded number is in flight, and a forced close takes them all out of Redis', async () => {
    const { hold, path, clpr, redis } = await setUpRemote({ backend: { maxInFlight: 20 } });
    const client = redis.client();
    const batch = failure(collect(hold.map(range(500).map(() => ({ started: path('pids') })))));
    const pids = await pidsIn(path('pids'), 2);
    expect((await jobKeys(client)).filter((key) => !key.endsWith(':lock'))).toHaveLength(20);
    await clpr.close({ force: true });
    expect([(await batch).code, await jobKeys(client)]).toEqual(['CLPR_CLOSED', []]);
    await gone(pids);
  });

  test('a worker refuses malformed jobs and goes on, and opens a payload of format 1', async () => {
    const { echo, redis, workers } = await setUpRemote({ workers: 1 });
    const queue = queueOn(redis);
    const stored = JSON.parse(readFileSync(`${root}/test/fixtures/stored/queued-1.json`, 'utf8'));
    const bad = [
      null,
      'text',
      { code: 'process.exit()' },
      { ...stored, format: 2 },
      { ...stored, args: 'AAAA' },
    ];
    await queue.addBulk([
      ...bad.map((data) => ({ name: 'echo', data })),
      { name: '__proto__', data: stored },
    ]);
    const { id } = await queue.add('echo', stored);
    expect(await echo.run(1)).toBe(1);
    await until(async () => (await queue.getFailedCount()) === 6 && (await queue.getCompletedCount()) === 1);
    expect(decode(fromText((await queue.getJob(id)).returnvalue))).toStrictEqual(values);
    expect(workers[0].output.stderr).toMatch(/not a task that clpr queued[\s\S]*Upgrade/);
    expect((await failure(echo.run(Buffer.alloc(65 * 2 ** 20)))).code).toBe('CLPR_LIMIT');
  });

  test('a worker gives back what it took in advance, when a task proves slow', async () => {
    const { hold, pid, path, addWorker } = await setUpRemote({ workers: 1 });
    await collect(pid.map(range(1000)));
    const slow = failure(hold.run({ started: path('pid') }));
    const quick = Promise.all(range(10).map(() => pid.run()));
    const [busy] = await pidsIn(path('pid'));
    await addWorker();
    expect(await Promise.race([quick, slow])).not.toContain(busy);
  });

  test('a worker whose pool cannot start gives its task back, and one that has lost Redis still drains', async () => {
    const { echo, hold, redis, addWorker, path, write } = await setUpRemote({ workers: 0 });
    const preload = write('preload.cjs', 'if (process.env.CLPR_WORKER) process.exit(9)');
    const broken = await startWorker(['--redis', redis.url, '--queue', 'tests'], {
      env: { NODE_OPTIONS: `--require ${preload}` },
    });
    const result = echo.run(1);
    expect(await broken.closed).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('exited with code 9'),
    });
    const healthy = await addWorker();
    expect(await result).toBe(1);

    void failure(hold.run({ started: path('pid'), release: path('release') }));
    await pidsIn(path('pid'));
    await redis.kill();
    healthy.child.kill('SIGTERM');
    write('release', '');
    expect((await healthy.closed).stderr).toContain('will run again');
  });

  test('tasks fail when Redis stays away', async () => {
    const { echo, redis } = await setUpRemote({ workers: 0, backend: { reconnectTimeout: 100 } });
    const client = redis.client();
    const result = failure(echo.run(1));
    await until(async () => (await jobKeys(client)).length === 1);
    await redis.kill();
    expect((await result).message).toContain('has not answered');
  });

  test('TLS and a password work from the environment, and an idle caller exits', async () => {
    const { path, run } = sandbox();
    const [cert, key] = [path('cert'), path('key')];
    const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-out', cert, '-keyout', key, ...subject],
      { stdio: 'ignore' },
    );
    const tls = (port) => [
      '--port',
      0,
      '--tls-port',
      port,
      '--tls-cert-file',
      cert,
      '--tls-key-file',
      key,
      '--tls-auth-clients',
      'no',
    ];
    const { port } = await startRedis((port) => [...tls(port), '--requirepass', 'p@ss/hunter2']);
    const envWith = (password) => ({
      NODE_EXTRA_CA_CERTS: cert,
      CLPR_REDIS_URL: `rediss://:${password}@127.0.0.1:${port}`,
    });
    const env = envWith(encodeURIComponent('p@ss/hunter2'));
    const worker = await startWorker([], { env });
    const caller = script(`import { bullmq } from 'clpr/bullmq';
      console.log(await c.newOrchestrator({ backend: bullmq() }).addAction({ name: 'add', callback() {} }).run({ x: 1, y: 2 }));`);
    expect(await run(caller, { env })).toMatchObject({ stdout: '3\n', stderr: '', code: 0 });

    const refused = await (await startWorker([], { env: envWith('wrong-hunter2') })).closed;
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('WRONGPASS') });
    expect(refused.stderr + worker.output.stderr).not.toContain('hunter2');
  });
});
