// How the nodes of a cluster and the sentinels are found, remembered and trusted.

import { spawnSync } from 'node:child_process';
import { bullmq } from 'clpr/bullmq';
import { describe, expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import {
  freePort,
  hasRedis,
  holderFirst,
  leftAlone,
  reportMissingRedis,
  startCluster,
  startRedis,
  startSentinel,
  startWorker,
  watchPrimary,
} from './support/redis.js';
import { certificates, listen, startProxy } from './support/redis-network.js';
import { collect, failure, range, sandbox, script, until } from './support/sandbox.js';

reportMissingRedis();

const host = '127.0.0.1';
const hasValkey = spawnSync('valkey-server', ['--version']).status === 0;
const remote = (connection) => setUp({ backend: bullmq({ connection }) });
const partial = ['--cluster-require-full-coverage', 'no'];

describe.skipIf(!hasRedis)('a cluster', () => {
  test('a worker goes on when the one node that it was given dies', async () => {
    const flags = [...partial, '--enable-debug-command', 'yes'];
    const [holder, seed] = await holderFirst(await startCluster({ flags }));
    await startWorker(['--redis', seed.url, '-j1']);
    const waiter = async () =>
      /^id=(\d+) .*flags=b .*cmd=bzpopmin/m.exec(await holder.admin.client('LIST'))?.[1];
    const first = await until(waiter);
    await seed.kill();
    // A wait for a job that outlasts its time makes BullMQ connect from scratch, as in a failover.
    await holder.admin.debug('SLEEP', 7);
    await until(async () => ![undefined, first].includes(await waiter()));
    expect(await remote(holder.url).echo.run(1)).toBe(1);
  });

  test('a worker goes back to the address that it was given when all the nodes have moved', async () => {
    const startNode = async () => {
      const bus = await freePort();
      const node = await startRedis(() => [
        '--cluster-enabled',
        'yes',
        '--cluster-port',
        bus,
        '--repl-diskless-sync-delay',
        0,
      ]);
      return { ...node, bus, admin: node.client() };
    };
    const [primary, replica, heir] = [await startNode(), await startNode(), await startNode()];
    for (const { admin } of [primary, heir]) await admin.cluster('ADDSLOTSRANGE', 0, 16383);
    await replica.admin.cluster('MEET', host, primary.port, primary.bus);
    const id = await primary.admin.cluster('MYID');
    await until(() => replica.admin.cluster('REPLICATE', id).catch(() => false));
    // The map lists a replica only when it has copied something.
    await until(async () => {
      await primary.admin.set('any', '').catch(() => {});
      return (await primary.admin.cluster('SLOTS'))[0].length > 3;
    });
    const endpoint = await startProxy(primary.port);
    await startWorker(['--redis', endpoint.url, '-j1']);
    endpoint.leadTo(heir.port);
    await Promise.all([primary.kill(), replica.kill()]);
    expect(await remote(heir.url).echo.run(1)).toBe(1);
  });

  test('half-open connections to its nodes are replaced', async () => {
    const [holder] = await holderFirst(await startCluster());
    const proxy = await startProxy(holder.port);
    await startWorker(['--redis', holder.url, '-j1']);
    const natMap = { [`${host}:${holder.port}`]: { host, port: proxy.port } };
    const { echo } = setUp({
      backend: bullmq({ connection: { url: proxy.url, natMap }, reconnectTimeout: 6000 }),
    });
    await echo.run(1);
    proxy.freeze();
    expect(await echo.run(2)).toBe(2);
  });

  test('a caller that has idled remembers the other nodes', async () => {
    const [holder, seed] = await holderFirst(await startCluster({ flags: partial }));
    const worker = await startWorker(['--redis', holder.url, '-j1']);
    const { echo } = remote(seed.url);
    await echo.run(1);
    worker.child.kill('SIGKILL');
    await leftAlone(holder.admin);
    await seed.kill();
    const [result] = await Promise.all([echo.run(2), startWorker(['--redis', holder.url, '-j1'])]);
    expect(result).toBe(2);
  });

  test("a password that stops working fails the tasks in Redis's words, and the caller exits", async () => {
    const nodes = await holderFirst(await startCluster());
    for (const { admin } of nodes) await admin.acl('SETUSER', 'app', 'on', '>secret', '~*', '+@all');
    const caller = sandbox().start(
      script(`import { bullmq } from 'clpr/bullmq';
        const backend = bullmq({ connection: 'redis://app:secret@${host}:${nodes[1].port}', reconnectTimeout: 3000 });
        await c.newOrchestrator({ backend }).addAction({ name: 'add', callback() {} }).run().catch((error) => console.log(error.message));`),
    );
    await until(() => nodes[0].admin.exists('bull:{clpr}:prioritized'));
    for (const { admin } of nodes) await admin.acl('SETUSER', 'app', 'resetpass', '>other');
    for (const { admin } of nodes) await admin.client('KILL', 'USER', 'app');
    expect(await caller.closed).toMatchObject({
      stdout: expect.stringContaining('WRONGPASS'),
      stderr: '',
      code: 0,
    });
  });

  test('nodes that announce no host are reached at the host that was given, and followed', async () => {
    const flags = ['--cluster-preferred-endpoint-type', 'unknown-endpoint'];
    const [holder, seed, heir] = await holderFirst(await startCluster({ flags }));
    await startWorker(['--redis', seed.url, '-j1']);
    const { echo } = remote({ cluster: [seed.url] });
    expect(await echo.run(1)).toBe(1);
    const slot = await holder.admin.cluster('KEYSLOT', '{clpr}');
    const id = await heir.admin.cluster('MYID');
    await heir.admin.cluster('SETSLOT', slot, 'NODE', id);
    await heir.admin.cluster('BUMPEPOCH');
    await holder.admin.multi().flushall().cluster('SETSLOT', slot, 'NODE', id).exec();
    expect(await echo.run(2)).toBe(2);
  });

  test.each([
    ["the endpoint's name", 'DNS:localhost'],
    ['the address that each announces', 'IP:127.0.0.1'],
  ])('TLS works when the other nodes have certificates for %s', async (_, name) => {
    const tls = certificates('DNS:localhost', name, name);
    const nodes = await startCluster({ tls });
    const url = `rediss://localhost:${nodes[0].port}`;
    expect((await holderFirst(nodes))[0]).not.toBe(nodes[0]);
    await startWorker(['--redis', url, '-j1'], { env: tls[0].env });
    expect(await remote({ url, tls: { ca: tls[0].ca } }).echo.run(1)).toBe(1);
  });

  test('a node with a certificate for another name is refused, and the error says so', async () => {
    const tls = certificates('DNS:localhost', 'DNS:other.invalid', 'DNS:other.invalid');
    const [{ port }] = await startCluster({ tls });
    const connection = { url: `rediss://localhost:${port}`, tls: { ca: tls[0].ca } };
    const { echo } = setUp({ backend: bullmq({ connection, reconnectTimeout: 1000 }) });
    expect((await failure(echo.run(1))).message).toContain('other.invalid');
  });
});

describe.skipIf(!hasRedis)('sentinels', () => {
  test('those that hang hold up nobody', async () => {
    const redis = await startRedis();
    const ports = [await listen(), await listen(), (await watchPrimary(redis.port)).port];
    await startWorker(['--redis', redis.url, '-j1']);
    const connection = { sentinels: ports.map((port) => ({ host, port })), name: 'main' };
    const { echo } = setUp({ backend: bullmq({ connection, reconnectTimeout: 5000 }) });
    expect(await echo.run(1)).toBe(1);
  });

  test("a sentinel's refusal is told, though another is absent", async () => {
    const redis = await startRedis();
    const { port, sentinel } = await watchPrimary(redis.port);
    await sentinel.acl('SETUSER', 'default', '>secret');
    const absent = await listen((socket) => socket.destroy());
    const { echo } = remote(`redis+sentinel://${host}:${port},${host}:${absent}/main`);
    expect((await failure(echo.run(1))).message).toContain('NOAUTH');
  });

  test('a caller that has idled remembers those that it was not given', async () => {
    const redis = await startRedis();
    const [given] = [await watchPrimary(redis.port), await watchPrimary(redis.port)];
    await until(async () =>
      /flags,sentinel,/.test(await given.sentinel.call('SENTINEL', 'SENTINELS', 'main')),
    );
    const worker = await startWorker(['--redis', redis.url, '-j1']);
    const { echo } = remote(`redis+sentinel://${host}:${given.port}/main`);
    await echo.run(1);
    worker.child.kill('SIGKILL');
    await leftAlone(redis.client());
    given.server.child.kill('SIGKILL');
    await given.server.exited;
    const [result] = await Promise.all([echo.run(2), startWorker(['--redis', redis.url, '-j1'])]);
    expect(result).toBe(2);
  });

  test("TLS works through a failover, with a certificate for the sentinel's name", async () => {
    const [tls] = certificates('DNS:localhost');
    const { port, primary, replica, sentinel } = await startSentinel(tls);
    await startWorker(['--redis', `rediss+sentinel://localhost:${port}/main`, '-j1', '--lease', '2s'], {
      env: tls.env,
    });
    const { echo } = remote({
      url: `rediss+sentinel://localhost:${port}/main`,
      tls: { ca: tls.ca },
    });
    expect(await echo.run(1)).toBe(1);
    await sentinel.call('SENTINEL', 'FAILOVER', 'main');
    const promoted = replica.client();
    await until(async () => /role:master/.test(await promoted.info('replication')));
    await primary.kill();
    expect(await collect(echo.map(range(20)))).toEqual(range(20));
  });

  test.runIf(hasValkey)("Valkey's, given as a plain URL, is named as a sentinel", async () => {
    const { port } = await watchPrimary((await startRedis()).port, { program: 'valkey-server' });
    expect((await failure(remote(`redis://${host}:${port}`).echo.run(1))).message).toContain(
      'redis+sentinel://',
    );
  });
});
