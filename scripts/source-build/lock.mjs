// A lock that needs no addon. Its holder listens on a Unix socket, which the kernel closes however the holder ends.
// It only saves work: builds that overlap are still safe, so where there can be no socket there is no lock.

import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { connect, createServer } from 'node:net';

/** Waits until the socket's holder has ended. Returns the code of the error that told so, if any. */
function waitForHolder(path) {
  return new Promise((done) => {
    connect(path)
      .on('error', ({ code }) => done(code))
      .on('close', () => done())
      .resume();
  });
}

/** Waits for the lock, and returns a function that releases it. A socket's path is short, so `folder` must be. */
export async function lock(folder) {
  for (let number = 0; ; ) {
    const path = `${folder}/lock-${number}`;
    const server = createServer((waiter) => waiter.unref().on('error', () => {}));
    try {
      mkdirSync(folder, { recursive: true });
      await once(server.listen(path), 'listening');
      return () => server.close();
    } catch ({ code }) {
      if (code !== 'EADDRINUSE') return () => {};
    }
    const code = await waitForHolder(path);
    // A killed holder leaves its file. Waiters that removed it could remove each other's, so all use the next name.
    if (code === 'ECONNREFUSED') number++;
    else if ([undefined, 'ECONNRESET', 'ENOENT'].includes(code)) number = 0;
    else return () => {};
  }
}
