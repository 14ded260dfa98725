// Large values reuse memory while they keep coming, as touching a fresh page costs more than filling it.
// Once they stop, the memory goes back to the system.

import { onNextTurn, Timer } from '../async/timer.js';
import { addon } from '../native/addon.js';

export const QUIET_TIME = 500;
/** Less than this is not worth a collection. */
const WORTH_COLLECTING = 4 * 2 ** 20;

export const memory = {
  /** Set in a worker. Nothing else would collect an idle one's garbage; a program's own process is left to V8. */
  isWorker: false,
  runsTask: (): boolean => false,
};

const whenQuiet = new Set<() => void>();
let timer: Timer | undefined;
let active = false;
let garbage = 0;
let collector: (() => void) | undefined;

export function collectGarbage(): void {
  collector ??= globalThis.gc as (() => void) | undefined;
  if (!collector) {
    const { setFlagsFromString } = process.getBuiltinModule('node:v8');
    setFlagsFromString('--expose-gc');
    collector = process.getBuiltinModule('node:vm').runInNewContext('gc') as () => void;
    setFlagsFromString('--no-expose-gc');
  }
  collector();
}

/** Notes a large value, which leaves `bytes` of garbage. `release` is called once no more have come for a while. */
export function noteLargeValue(bytes: number, release?: () => void): void {
  active = true;
  garbage += bytes;
  if (release) whenQuiet.add(release);
  if (timer) return;
  addon().keepFreedMemory();
  timer = Timer.every(QUIET_TIME, check).unref();
}

/** A shared buffer may be garbage soon. However small, it holds a descriptor, and memory in other processes. */
export function noteDroppedBuffer(): void {
  noteLargeValue(WORTH_COLLECTING);
}

function check(): void {
  const wasActive = active;
  active = false;
  if (wasActive) return;
  for (const release of whenQuiet) release();
  whenQuiet.clear();
  if (memory.runsTask()) return;
  timer?.cancel();
  timer = undefined;
  if (garbage < WORTH_COLLECTING) return;
  garbage = 0;
  // Twice, since the second waits for the first one's buffers to be freed.
  if (memory.isWorker) for (const _ of [1, 2]) collectGarbage();
  onNextTurn(() => addon().returnFreedMemory()).unref();
}
