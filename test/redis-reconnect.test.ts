// Connections that break, hang or idle are replaced, whatever options the user gave to ioredis.

import { bullmq } from 'clpr/bullmq';
import { describe, expect, test } from 'vitest';
import { CLI } from './support/cli.js';
import { setUp } from './support/orchestrator.js';
import { pidsIn } from './support/processes.js';
import {
  hasRedis,
  leftAlone,
  reportMissingRedis,
  startRedis,
  startWorker,
  watchPrimary,
} from './support/redis.js';
import { startProxy } from './support/redis-network.js';
import { failure, launch, root, sandbox, script, until } from './support/sandbox.js';

reportMissingRedis();

const host = '127.0.0.1';

/** A worker that takes its connection, given as source text, from its script. */
async function startScriptedWorker(connection) {
  const file = sandbox().write(
    'tasks.mjs',
    script(`import { bullmq } from 'clpr/bullmq';
      const clpr = c.newOrchestrator({ backend: bullmq({ connection: ${connection} }) });
      clpr.addAction({ name: 'echo', callback: (value) => value });`),
  );
  const worker = launch([process.execPath, CLI, 'worker', file, '-j1']);
  await until(() => worker.output.stderr.includes('Ready'));
  return worker;
}

describe.skipIf(!hasRedis)('with a real Redis', () => {
  test('a caller and a worker replace connections that are half open', async () => {
    const proxy = await startProxy((await startRedis()).port);
    await startWorker(['--redis', proxy.url, '-j1']);
    const { echo } = setUp({ backend: bullmq({ connection: proxy.url, reconnectTimeout: 6000 }) });
    await echo.run(1);
    proxy.freeze();
    expect(await echo.run(2)).toBe(2);
  });

  test('a connection is kept while a long upload makes progress', async () => {
    const redis = await startRedis();
    const proxy = await startProxy(redis.port, { slowBytes: 20e6 });
    await startWorker(['--redis', redis.url, '-j2']);
    const { measure, hold, path } = setUp({ backend: bullmq({ connection: proxy.url }) });
    // It keeps the caller from hanging up.
    void failure(hold.run({ started: path('pid') }));
    await pidsIn(path('pid'));
    const before = proxy.accepted();
    expect(await measure.run(Buffer.alloc(30e6))).toBe(30e6);
    expect(proxy.accepted()).toBe(before);
  });

  test('a command that is slower than the wait for an answer still ends', async () => {
    const redis = await startRedis();
    await startWorker(['--redis', redis.url, '-j1']);
    const { echo } = setUp({ backend: bullmq({ connection: redis.url }) });
    await echo.run(1);
    await redis.client().client('PAUSE', 4000, 'WRITE');
    expect(await echo.run(2)).toBe(2);
  });

  test('a caller that has idled waits for Redis to come back', async () => {
    const redis = await startRedis();
    const admin = redis.client();
    await admin.acl('SETUSER', 'app', 'on', '>secret', '~*', '+@all');
    await startWorker(['--redis', redis.url, '-j1']);
    const { echo } = setUp({ backend: bullmq({ connection: `redis://app:secret@${host}:${redis.port}` }) });
    await echo.run(1);
    await until(async () => !/user=app/.test(await admin.client('LIST')));
    await admin.acl('SETUSER', 'app', 'off');
    const result = echo.run(2);
    await Promise.race([result, until(async () => (await admin.acl('LOG')).length > 0)]);
    await admin.acl('SETUSER', 'app', 'on');
    expect(await result).toBe(2);
  });

  test('a caller that has idled gives up after reconnectTimeout, and no sooner', async () => {
    const redis = await startRedis();
    const { echo } = setUp({ backend: bullmq({ connection: redis.url, reconnectTimeout: 1000 }) });
    const worker = await startWorker(['--redis', redis.url, '-j1']);
    await echo.run(1);
    worker.child.kill('SIGKILL');
    await leftAlone(redis.client());
    await redis.kill();
    const since = performance.now();
    expect((await failure(echo.run(2))).message).toContain('ECONNREFUSED');
    expect(performance.now() - since).toBeGreaterThanOrEqual(1000);
  });

  test.each([
    'retryStrategy: () => null',
    'stringNumbers: true',
    'autoResendUnfulfilledCommands: false, commandTimeout: 1, socketTimeout: 1',
    "protocol: 3, replyMapping: 'resp3'",
  ])('a worker serves across a restart with %s', async (option) => {
    const redis = await startRedis();
    const worker = await startScriptedWorker(`{ host: '${host}', port: ${redis.port}, ${option} }`);
    await redis.kill();
    await redis.start();
    const { echo } = setUp({ backend: bullmq({ connection: redis.url }) });
    expect(await echo.run(1)).toBe(1);
    const admin = redis.client();
    // An idle worker blocks, where one that spins never does.
    await until(async () => /flags=b .*cmd=bzpopmin/.test(await admin.client('LIST')));
    expect(worker.output.stderr).not.toMatch(/timed out|timeout/i);
  });

  test("a worker outlasts its sentinels' absence, though its sentinelRetryStrategy gives up", async () => {
    const redis = await startRedis();
    const { port, sentinel } = await watchPrimary(redis.port);
    const worker = await startScriptedWorker(
      `{ sentinels: [{ host: '${host}', port: ${port} }], name: 'main', sentinelRetryStrategy: () => null }`,
    );
    await sentinel.call('SENTINEL', 'REMOVE', 'main');
    await redis.client().client('KILL', 'TYPE', 'normal');
    await until(() => worker.output.stderr.includes('All sentinels'));
    await sentinel.call('SENTINEL', 'MONITOR', 'main', host, redis.port, 1);
    expect(await setUp({ backend: bullmq({ connection: redis.url }) }).echo.run(1)).toBe(1);
  });

  test("a reconnectOnError that resends does not hide Redis's words", async () => {
    const redis = await startRedis(() => ['--min-replicas-to-write', 1]);
    const connection = { host, port: redis.port, reconnectOnError: () => 2 };
    const { echo } = setUp({ backend: bullmq({ connection, reconnectTimeout: 2000 }) });
    expect((await failure(echo.run(1))).message).toContain('NOREPLICAS');
  });

  test('a caller leaves no long timer behind when its password stops working', async () => {
    const redis = await startRedis();
    const admin = redis.client();
    await admin.acl('SETUSER', 'app', 'on', '>secret', '~*', '+@all');
    const caller = sandbox().start(
      script(`import { bullmq } from 'clpr/bullmq';
        import { createHook } from 'node:async_hooks';
        const timers = [];
        createHook({ init: (_id, type, _trigger, timer) => type === 'Timeout' && timers.push(timer) }).enable();
        const backend = bullmq({ connection: 'redis://app:secret@${host}:${redis.port}', reconnectTimeout: 1000 });
        const clpr = c.newOrchestrator({ backend });
        await clpr.addAction({ name: 'echo', callback() {} }).run().catch((error) => console.log(error.message));
        await clpr.close();
        await new Promise(setImmediate);
        for (const timer of timers)
          if (timer.hasRef() && !timer._destroyed && timer._idleTimeout > 1000) console.error(timer._idleTimeout);`),
    );
    await until(async () => /cmd=xread/.test(await admin.client('LIST')));
    await admin.acl('SETUSER', 'app', 'resetpass', '>other');
    await admin.client('KILL', 'USER', 'app');
    expect(await caller.closed).toMatchObject({ stdout: expect.stringContaining('WRONGPASS'), stderr: '' });
  });

  test('an ioredis with no export named Redis works, as before 5.2.5', async () => {
    const redis = await startRedis();
    await startWorker(['--redis', redis.url, '-j1']);
    const { stdout, stderr } = await sandbox().run(
      script(`import { bullmq } from 'clpr/bullmq';
        import { createRequire } from 'node:module';
        const require = createRequire('${root}/');
        const { Redis, ...older } = require('ioredis');
        require.cache[require.resolve('ioredis')].exports = older;
        const clpr = c.newOrchestrator({ backend: bullmq({ connection: '${redis.url}' }) });
        console.log(await clpr.addAction({ name: 'echo', callback() {} }).run('works'));
        await clpr.close();`),
    );
    expect({ stdout, stderr }).toEqual({ stdout: 'works\n', stderr: '' });
  });
});
