import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { bullmq } from 'clpr/bullmq';
import { Redis } from 'ioredis';
import { onTestFinished, test } from 'vitest';
import { CLI } from './cli.js';
import { setUp } from './orchestrator.js';
import { launch, range, root, sandbox, until } from './sandbox.js';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;

/** Call it once in each file whose tests are skipped without Redis. */
export function reportMissingRedis() {
  if (hasRedis) return;
  const message = 'redis-server is not installed, so the BullMQ tests cannot run.';
  process.stderr.write(`\nSKIPPED: ${message}\n`);
  test.runIf(process.env.CI === 'true')('redis-server is installed', () =>
    Promise.reject(new Error(message)),
  );
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

function clientOf(port, tls?) {
  const options = tls && { tls: { ca: tls.ca, checkServerIdentity: () => undefined } };
  const made = new Redis(port, '127.0.0.1', { ...options }).on('error', () => {});
  onTestFinished(() => made.disconnect());
  return made;
}

/** A Redis of this test's own. `flags` gets its port. With one of `certificates`, it speaks only TLS. */
export async function startRedis(flags = (_port) => [], tls?) {
  const port = await freePort();
  const argv = [
    'redis-server',
    '--bind',
    '127.0.0.1',
    '--port',
    port,
    '--save',
    '',
    '--dir',
    sandbox().folder,
    ...flags(port),
    ...(tls?.flags(port) ?? []),
  ];
  let server: ReturnType<typeof launch>;
  const start = async () => {
    server = launch(argv.map(String));
    await server.printed('Ready to accept connections');
  };
  const kill = async () => {
    server.child.kill('SIGKILL');
    await server.exited;
  };
  const client = () => clientOf(port, tls);
  await start();
  return { port, url: `redis://127.0.0.1:${port}`, start, kill, client };
}

export async function startWorker(args, options?) {
  const worker = launch(
    [process.execPath, CLI, 'worker', `${root}/test/fixtures/actions.mjs`, ...args],
    options,
  );
  await until(() => worker.output.stderr.includes('Ready') || worker.child.exitCode !== null);
  return worker;
}

/** The fixture's actions on a queue, served by workers with one place each. */
export async function setUpRemote({ workers: count = 2, flags, backend = {} } = {}) {
  const redis = await startRedis(flags);
  const args = ['--redis', redis.url, '--queue', 'tests', '-j1', '--lease', '2s'];
  const workers = await Promise.all(range(count).map(() => startWorker(args)));
  const made = setUp({ backend: bullmq({ connection: redis.url, queue: 'tests', ...backend }) });
  return { ...made, redis, workers, addWorker: () => startWorker(args) };
}

/** Three primaries that share the slots. Each node comes with a client. */
export async function startCluster({ flags = [], tls = [] } = {}) {
  const nodes = [];
  for (const index of range(3)) {
    const bus = await freePort();
    const node = await startRedis(
      () => ['--cluster-enabled', 'yes', '--cluster-port', bus, ...flags],
      tls[index],
    );
    const admin = node.client();
    await admin.cluster('ADDSLOTSRANGE', index * 5462, Math.min(index * 5462 + 5461, 16383));
    await admin.cluster('SET-CONFIG-EPOCH', index + 1);
    for (const other of nodes) await admin.cluster('MEET', '127.0.0.1', other.port, other.bus);
    nodes.push({ ...node, bus, admin });
  }
  for (const { admin } of nodes)
    await until(async () => /cluster_state:ok/.test(await admin.cluster('INFO')));
  return nodes;
}

/** The node that holds the default queue, and then the others. */
export async function holderFirst(nodes) {
  const holder = nodes[Math.floor((await nodes[0].admin.cluster('KEYSLOT', '{clpr}')) / 5462)];
  return [holder, ...nodes.filter((node) => node !== holder)];
}

/** A sentinel that watches the primary at this port, by the name "main". */
export async function watchPrimary(primaryPort, { tls, program = 'redis-server' } = {}) {
  const port = await freePort();
  const { write, folder } = sandbox();
  const settings = [
    'bind 127.0.0.1',
    `port ${port}`,
    `dir ${folder}`,
    `sentinel monitor main 127.0.0.1 ${primaryPort} 1`,
    'sentinel failover-timeout main 5000',
  ];
  const flags = tls?.flags(port).map(String) ?? [];
  const server = launch([program, write('sentinel.conf', settings.join('\n')), '--sentinel', ...flags]);
  await server.printed('+monitor');
  return { port, server, sentinel: clientOf(port, tls) };
}

/** A primary named "main", its replica, and a sentinel that is ready to promote the replica. */
export async function startSentinel(tls?) {
  const primary = await startRedis(() => ['--repl-diskless-sync-delay', 0], tls);
  const replica = await startRedis(() => ['--replicaof', '127.0.0.1', primary.port], tls);
  const follower = replica.client();
  await until(async () => /master_link_status:up/.test(await follower.info()));
  const { port, sentinel } = await watchPrimary(primary.port, { tls });
  await until(async () =>
    /master-link-status,ok/.test(String(await sentinel.call('SENTINEL', 'REPLICAS', 'main'))),
  );
  return { port, primary, replica, sentinel };
}

/** Resolves when the server's only client is the one that asks, as after a caller has hung up. */
export function leftAlone(admin) {
  return until(async () => {
    const clients = (await admin.client('LIST', 'TYPE', 'normal')).trim().split('\n');
    return clients.filter((client) => !client.includes('name=sentinel-')).length === 1;
  });
}
