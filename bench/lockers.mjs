// Each gives lock(path), which waits for the lock and gives the function that releases it.

import { closeSync, openSync } from 'node:fs';

export const lockers = {
  async clpr() {
    const { lock } = await import('clpr');
    return async (path) => {
      const held = await lock(path);
      return () => held.release();
    };
  },

  async 'proper-lockfile'() {
    const { default: lockfile } = await import('proper-lockfile');
    // It polls, by default a second apart. This is the quickest that it allows.
    const options = { retries: { retries: 1, forever: true, minTimeout: 1, maxTimeout: 1 } };
    return (path) => lockfile.lock(path, options);
  },

  async 'fs-native-extensions'() {
    const { default: native } = await import('fs-native-extensions');
    return async (path) => {
      const fd = openSync(`${path}.lock`, 'a+');
      if (!native.tryLock(fd)) await native.waitForLock(fd);
      return () => closeSync(fd);
    };
  },
};
