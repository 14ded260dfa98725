// The ways to name a Redis, and the shapes that it comes in.

import { inspect } from 'node:util';
import { bullmq } from 'clpr/bullmq';
import { Cluster, Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { gone, pidsIn } from './support/processes.js';
import {
  hasRedis,
  reportMissingRedis,
  startCluster,
  startRedis,
  startSentinel,
  startWorker,
} from './support/redis.js';
import { collect, failure, range, until } from './support/sandbox.js';

reportMissingRedis();

const host = '127.0.0.1';
const secretUrl = 'redis://:hunter2@queue.invalid';

test.each([
  ['an unknown field', { uri: secretUrl }],
  ['a misspelt host beside a port', { hostname: 'queue.invalid', port: 6380 }],
  ['a host that is undefined', { host: undefined, port: 6380 }],
  ['a URL as the host', { host: secretUrl }],
  ['a port that is no number', { host: 'queue.invalid', port: Number.NaN }],
  ['an empty object', {}],
  ['null', null],
  ['an array', [secretUrl]],
  ['a promise', Promise.resolve(secretUrl)],
  ['a URL with no host', 'redis://'],
  ['a URL whose database is no number', `${secretUrl}/photos`],
  ['sentinels with no name', { sentinels: [{ host: 'queue.invalid' }] }],
  ['a sentinel with no host', { sentinels: [{ port: 26379 }], name: 'main' }],
  ['a sentinel URL with no name', 'redis+sentinel://:hunter2@queue.invalid'],
  ['a cluster with no nodes', { cluster: [] }],
  ['a cluster with a node that has no address', { cluster: [{ uri: secretUrl }] }],
  ['a keyPrefix', { url: secretUrl, keyPrefix: 'app' }],
])('a connection is refused, with no password shown: %s', async (_, connection) => {
  const error = await failure((async () => bullmq({ connection }))());
  expect(error.code).toBe('CLPR_INVALID_ARGUMENT');
  expect(inspect(error)).not.toContain('hunter2');
});

describe.skipIf(!hasRedis)('with real servers', () => {
  test('a single server is reached by each form of address', async () => {
    const { url, port } = await startRedis();
    await startWorker(['--redis', url, '-j1']);
    const client = new Redis(url, { lazyConnect: true });
    for (const connection of [new URL(url), { url }, { host, port: String(port) }, client])
      expect(await setUp({ backend: bullmq({ connection }) }).echo.run(1)).toBe(1);
  });

  test('a prefix holds every key, so a user may be confined to it and to safe commands', async () => {
    const redis = await startRedis();
    await redis.client().acl('SETUSER', 'app', 'on', '>secret', '~app:*', '+@all', '-@dangerous', '-client');
    const connection = `redis://app:secret@${host}:${redis.port}`;
    await startWorker(['--redis', connection, '--prefix', 'app', '-j1']);
    expect(await setUp({ backend: bullmq({ connection, prefix: 'app' }) }).echo.run(1)).toBe(1);
  });

  test('a cluster runs and cancels tasks, by each form of address', async () => {
    const nodes = await startCluster();
    await startWorker(['--redis', nodes[0].url, '-j1']);
    const client = new Cluster([{ host, port: nodes[1].port }], { lazyConnect: true });
    onTestFinished(() => client.disconnect());
    for (const connection of [
      ...nodes.map(({ url }) => url),
      { cluster: nodes.map(({ url }) => url) },
      client,
    ]) {
      const { echo, hold, path, clpr } = setUp({ backend: bullmq({ connection }) });
      expect(await collect(echo.map(range(20)))).toEqual(range(20));
      void failure(hold.run({ started: path('pid') }));
      const pids = await pidsIn(path('pid'));
      await clpr.close({ force: true });
      await gone(pids);
    }
  });

  test("a batch finishes when its queue's slot moves to another node", async () => {
    const nodes = await startCluster();
    await startWorker(['--redis', nodes[0].url, '-j1']);
    const slot = await nodes[0].admin.cluster('KEYSLOT', '{clpr}');
    const from = nodes[Math.floor(slot / 5462)];
    const to = nodes.find((node) => node !== from);
    const results = [];
    const { echo } = setUp({ backend: bullmq({ connection: to.url, maxInFlight: 50 }) });
    for await (const id of echo.map(range(500))) {
      if (results.push(id) !== 100) continue;
      const target = await to.admin.cluster('MYID');
      await to.admin.cluster('SETSLOT', slot, 'IMPORTING', await from.admin.cluster('MYID'));
      await from.admin.cluster('SETSLOT', slot, 'MIGRATING', target);
      await until(async () => {
        const keys = await from.admin.cluster('GETKEYSINSLOT', slot, 1000);
        if (keys.length > 0)
          await from.admin.migrate(host, to.port, '', 0, 20_000, 'REPLACE', 'KEYS', ...keys);
        return keys.length === 0;
      });
      for (const { admin } of [to, from]) await admin.cluster('SETSLOT', slot, 'NODE', target);
    }
    expect(results).toEqual(range(500));
  });

  test("a cluster that is down fails the tasks in Redis's words", async () => {
    const nodes = await startCluster();
    const { echo } = setUp({ backend: bullmq({ connection: nodes[0].url, reconnectTimeout: 4000 }) });
    const result = failure(echo.run(1));
    const slot = await nodes[0].admin.cluster('KEYSLOT', '{clpr}');
    await until(() => nodes[Math.floor(slot / 5462)].admin.exists('bull:{clpr}:prioritized'));
    await Promise.all(nodes.map(({ admin }) => admin.cluster('DELSLOTS', 0)));
    expect((await result).message).toContain('CLUSTERDOWN');
  });

  test.each(['dies', 'is demoted'])(
    'no result is lost when the primary %s in mid-batch under Sentinel',
    async (fate) => {
      const { port, primary, replica, sentinel } = await startSentinel();
      await startWorker(['--redis', `redis+sentinel://${host}:${port}/main`, '-j1', '--lease', '2s']);
      const connection = { sentinels: [{ host, port }], name: 'main' };
      const { echo } = setUp({ backend: bullmq({ connection, maxInFlight: 50 }) });
      // The batch goes on through the failover, however long that takes, and for 500 more items.
      let [sent, count] = [0, Number.POSITIVE_INFINITY];
      function* ids() {
        while (sent < count) yield sent++;
      }
      async function failOver() {
        if (fate === 'dies') {
          await primary.kill();
          await sentinel.call('SENTINEL', 'SET', 'main', 'down-after-milliseconds', 1000);
        } else await sentinel.call('SENTINEL', 'FAILOVER', 'main');
        await until(async () =>
          String(await sentinel.call('SENTINEL', 'MASTER', 'main')).includes(`,port,${replica.port},`),
        );
        count = sent + 500;
      }
      const results = [];
      for await (const id of echo.map(ids())) if (results.push(id) === 100) void failOver();
      expect(results).toEqual(range(count));
      expect(await replica.client().info('commandstats')).toContain('cmdstat_eval');
    },
  );

  test('a sentinel given as a plain URL is named as one', async () => {
    const { port } = await startSentinel();
    const { echo } = setUp({ backend: bullmq({ connection: `redis://${host}:${port}` }) });
    expect((await failure(echo.run(1))).message).toContain('redis+sentinel://');
  });
});
