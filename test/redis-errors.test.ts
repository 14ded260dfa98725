// Each error from Redis heals, or reaches the caller in Redis's words.

import { rmSync } from 'node:fs';
import { inspect } from 'node:util';
import { bullmq } from 'clpr/bullmq';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { hasRedis, reportMissingRedis, startRedis, startWorker } from './support/redis.js';
import { failure, script, until } from './support/sandbox.js';

reportMissingRedis();

const setting = (name, bad, good) => ({
  cause: ({ admin }) => admin.config('SET', name, bad),
  mend: ({ admin }) => admin.config('SET', name, good),
});
const permit = ({ admin }, ...rules) => admin.acl('SETUSER', 'app', ...rules);
const hangUp = ({ admin }) => admin.client('KILL', 'USER', 'app');

/** By the words that Redis says. */
const faults = {
  'NOPERM.*eval': { cause: (redis) => permit(redis, '-@scripting'), mend: (redis) => permit(redis, '+@all') },
  'NOPERM.*key': { cause: (redis) => permit(redis, 'resetkeys'), mend: (redis) => permit(redis, '~*') },
  WRONGPASS: {
    cause: (redis) => permit(redis, 'resetpass', '>other').then(() => hangUp(redis)),
    mend: (redis) => permit(redis, '>hunter2'),
  },
  READONLY: {
    // It follows itself, so it never gets a primary's data.
    cause: ({ admin, port }) => admin.replicaof('127.0.0.1', port),
    mend: ({ admin }) => admin.replicaof('NO', 'ONE'),
  },
  OOM: setting('maxmemory', 1, 0),
  NOREPLICAS: setting('min-replicas-to-write', 1, 0),
  'max number of clients': {
    cause: (redis) => redis.admin.config('SET', 'maxclients', 1).then(() => hangUp(redis)),
    mend: ({ admin }) => admin.config('SET', 'maxclients', 100),
  },
  MISCONF: {
    async cause({ admin }) {
      rmSync((await admin.config('GET', 'dir'))[1], { recursive: true });
      await admin.config('SET', 'save', '3600 1');
      await admin.bgsave();
      await until(async () => /rdb_last_bgsave_status:err/.test(await admin.info()));
    },
    mend: ({ admin }) => admin.config('SET', 'save', ''),
  },
  BUSY: {
    async cause({ admin, client }) {
      await admin.config('SET', 'busy-reply-threshold', 10);
      client()
        .eval('while true do end', 0)
        .catch(() => {});
      await until(() => admin.dbsize().then(() => false, Boolean));
    },
    mend: ({ admin }) => admin.script('KILL'),
  },
  LOADING: {
    async cause({ admin, client }) {
      await admin.debug('POPULATE', 100_000);
      await admin.config('SET', 'key-load-delay', 1000, 'loading-process-events-interval-bytes', 1024);
      client()
        .debug('RELOAD')
        .catch(() => {});
      await until(() => admin.dbsize().then(() => false, Boolean));
    },
    mend: ({ admin }) => admin.config('SET', 'key-load-delay', 0),
  },
};

async function setUpRedis(backend = {}) {
  const server = await startRedis(() => ['--enable-debug-command', 'yes']);
  const admin = server.client();
  await admin.acl('SETUSER', 'app', 'on', '>hunter2', '~*', '+@all');
  const connection = `redis://app:hunter2@127.0.0.1:${server.port}`;
  return {
    ...setUp({ backend: bullmq({ connection, ...backend }) }),
    redis: { ...server, admin },
    addWorker: (...flags) => startWorker(['--redis', connection, '-j2', ...flags]),
  };
}

describe.skipIf(!hasRedis)('with a real Redis', () => {
  // Side by side, since each waits out its reconnectTimeout.
  test.each(['before the first task', 'under a queued task'])(
    'errors that last reach the caller: %s',
    async (when) => {
      const setUps = [];
      for (const words of Object.keys(faults))
        setUps.push({ words, ...(await setUpRedis({ reconnectTimeout: 3000 })) });
      await Promise.all(
        setUps.map(async ({ words, echo, redis }) => {
          const early = when === 'under a queued task' ? failure(echo.run(1)) : undefined;
          if (early) await until(() => redis.admin.exists('bull:clpr:prioritized'));
          await faults[words].cause(redis);
          const error = await (early ?? failure(echo.run(1)));
          expect
            .soft(error)
            .toMatchObject({ code: 'CLPR_START_FAILED', message: expect.stringMatching(words) });
          expect.soft(inspect(error)).not.toContain('hunter2');
        }),
      );
    },
  );

  test.each(Object.keys(faults))('%s heals, and the worker names it meanwhile', async (words) => {
    const { hold, echo, path, write, redis, addWorker } = await setUpRedis();
    const worker = await addWorker();
    // A long result takes a write of its own.
    const value = 'x'.repeat(2000);
    const held = hold.run({ started: path('pid'), release: path('release'), value });
    await pidsIn(path('pid'));
    await faults[words].cause(redis);
    const later = echo.run(1);
    write('release', '');
    await until(() => new RegExp(words).test(worker.output.stderr));
    await faults[words].mend(redis);
    expect([await held, await later]).toEqual([value, 1]);
    expect(worker.output.stderr).not.toContain('hunter2');
  });

  test.each(['zpopmin', 'zadd', 'lrem'])('a worker that is denied %s tells the caller', async (command) => {
    const { echo, redis } = await setUpRedis({ reconnectTimeout: 3000 });
    await redis.admin.acl('SETUSER', 'weak', 'on', '>hunter2', '~*', '+@all', `-${command}`);
    await startWorker(['--redis', `redis://weak:hunter2@127.0.0.1:${redis.port}`, '-j1']);
    expect((await failure(echo.run(1))).message).toMatch(/from its workers.*(can't run|no permissions)/);
  });

  test('a refused worker fails no task while another worker runs one', async () => {
    const { hold, path, write, redis, addWorker } = await setUpRedis({ reconnectTimeout: 3000 });
    await addWorker();
    const result = hold.run({ started: path('pid'), release: path('release'), value: 7 });
    await pidsIn(path('pid'));
    await redis.admin.acl('SETUSER', 'weak', 'on', '>hunter2', '~*', '+@all', '-zpopmin');
    await startWorker(['--redis', `redis://weak:hunter2@127.0.0.1:${redis.port}`, '-j1']);
    await until(() => redis.admin.exists('bull:clpr:refusal'));
    const monitor = await redis.admin.monitor();
    onTestFinished(() => monitor.disconnect());
    let probes = 0;
    monitor.on('monitor', (_, [command, key]) => command === 'SET' && key === 'bull:clpr:probe' && probes++);
    await Promise.race([result, until(() => probes > 4)]);
    write('release', '');
    expect(await result).toBe(7);
  });

  test('a worker that may not run scripts exits before it is ready', async () => {
    const { redis, addWorker } = await setUpRedis();
    await permit(redis, '-@scripting');
    expect(await (await addWorker()).closed).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('NOPERM'),
    });
  });

  test('a caller exits after an outage that outlasts a blocking read', async () => {
    const { redis, start } = await setUpRedis();
    const caller = start(
      script(`import { bullmq } from 'clpr/bullmq';
        const backend = bullmq({ connection: '${redis.url}', reconnectTimeout: 13_000 });
        await c.newOrchestrator({ backend }).addAction({ name: 'add', callback() {} }).run().catch((error) => console.log(error.code));`),
    );
    await until(() => redis.admin.exists('bull:clpr:prioritized'));
    await redis.kill();
    expect(await caller.closed).toMatchObject({ stdout: 'CLPR_START_FAILED\n', stderr: '', code: 0 });
  });

  test('a lost lease stops the old run, and the next gives the result', async () => {
    const { hold, path, write, redis, addWorker } = await setUpRedis();
    await addWorker('--lease', '2s');
    const result = hold.run({ started: path('pids'), release: path('release'), value: 7 });
    const [first] = await pidsIn(path('pids'));
    await redis.admin.del(await redis.admin.keys('*:lock'));
    await gone(first);
    await until(() => linesOf(path('pids')).length > 1);
    write('release', '');
    expect(await result).toBe(7);
  });

  test('a worker that is cut off for longer than the lease stops its run', async () => {
    const { hold, path, redis, addWorker } = await setUpRedis();
    await addWorker('--lease', '1s');
    void failure(hold.run({ started: path('pid') }));
    const pids = await pidsIn(path('pid'));
    await redis.kill();
    await gone(pids);
  });
});
