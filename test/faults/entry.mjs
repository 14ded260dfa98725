import { openSync, writeSync } from 'node:fs';
import { newOrchestrator } from 'clpr';

let log;

export const bytesFor = (id, size) => Buffer.alloc(size, `<${id}>`);

function work({ id, kind, size, bytes }) {
  log ??= openSync(process.env.FAULTS_LOG, 'a');
  writeSync(log, new Int32Array([id]));
  if (kind === 'throw') throw new RangeError(`task ${id}`);
  if (kind === 'exit') process.exit(3);
  while (kind === 'timeout' || kind === 'abort-running');
  if (bytes && !bytes.equals(bytesFor(id, size))) return { id: -1 };
  // The result is larger than the ring, so some of it is still here.
  if (kind === 'die-sending') setImmediate(() => process.kill(process.pid, 'SIGKILL'));
  return { id, pid: process.pid, bytes: size && bytesFor(id + 1, size) };
}

export function create(options) {
  const clpr = newOrchestrator({ entry: import.meta.url, name: 'faults', ...options });
  return { clpr, work: clpr.addAction({ name: 'work', callback: work }) };
}

create();
