// One of the processes that raise a counter under a lock. It starts on its parent's word.

import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { lockers } from './lockers.mjs';

const [name, path, count] = process.argv.slice(2);
const lock = await lockers[name]();

async function raise(file, times) {
  for (let i = 0; i < times; i++) {
    const release = await lock(file);
    // In place: ext4 flushes a file that is truncated and written again, which would time the disk.
    const fd = openSync(file, 'r+');
    writeSync(fd, String(Number(readFileSync(fd, 'utf8')) + 1), 0);
    closeSync(fd);
    await release();
  }
}

await raise(`${path}.warm-up`, Number(count));
process.send('ready');
await once(process, 'message');
await raise(path, Number(count));
process.send('done', () => process.disconnect());
