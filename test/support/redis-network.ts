// What stands between clpr and a Redis: proxies and TLS.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { sandbox } from './sandbox.js';

/** Returns the port of a server that hands each connection to `serve`, and closes them all with the test. */
export async function listen(serve = (_socket: Socket) => {}) {
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on('error', () => {}));
    serve(socket);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, 'listening');
  return server.address().port;
}

/**
 * After `freeze`, the connections that were open carry nothing and never close. New ones work.
 * The first `slowBytes` in each direction of a connection pass at 5 MB a second.
 */
export async function startProxy(target, { slowBytes = 0 } = {}) {
  let epoch = 0;
  let accepted = 0;
  const leadTo = (port) => {
    target = port;
  };
  const port = await listen((near) => {
    const born = epoch;
    const far = connect(target, '127.0.0.1').on('error', () => {});
    accepted++;
    near.on('close', () => far.destroy());
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('end', () => born === epoch && to.end());
      from.on('data', async (chunk) => {
        if (born !== epoch) return;
        to.write(chunk);
        if (from.bytesRead > slowBytes) return;
        from.pause();
        await sleep(chunk.length / 5000);
        from.resume();
      });
    }
  });
  return { port, url: `redis://127.0.0.1:${port}`, freeze: () => epoch++, accepted: () => accepted, leadTo };
}

/** One certificate for each name, such as "DNS:localhost". `ca` and the file in `env` trust them all. */
export function certificates(...names) {
  const { path, write } = sandbox();
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  const texts = names.map((name, at) => {
    const subject = ['-subj', `/CN=test${at}`, '-addext', `subjectAltName=${name}`];
    const files = ['-out', path(`${at}.crt`), '-keyout', path(`${at}.key`)];
    execFileSync('openssl', ['req', '-x509', ...key, ...files, ...subject], { stdio: 'ignore' });
    return readFileSync(path(`${at}.crt`), 'utf8');
  });
  const ca = texts.join('');
  const file = write('ca.crt', ca);
  return names.map((_, at) => ({
    ca,
    env: { NODE_EXTRA_CA_CERTS: file },
    flags: (port) =>
      Object.entries({
        port: 0,
        'tls-port': port,
        'tls-cert-file': path(`${at}.crt`),
        'tls-key-file': path(`${at}.key`),
        'tls-ca-cert-file': file,
        'tls-auth-clients': 'no',
        'tls-cluster': 'yes',
        'tls-replication': 'yes',
      }).flatMap(([name, value]) => [`--${name}`, value]),
  }));
}
