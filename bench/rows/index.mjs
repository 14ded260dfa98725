// A row has contenders, of which the first is ours, and measure(contender), which checks its results and gives a number.
// The ratio is ours to the best of the others. With no others, the target is for the number itself.

import { batchRows } from './batches.mjs';
import { busyMachineRows } from './busy-machine.mjs';
import { commandRows } from './commands.mjs';
import { lockRows } from './locks.mjs';
import { poolRows } from './pool.mjs';
import { queueRows } from './queue.mjs';
import { stateRows } from './states.mjs';
import { workloadRows } from './workloads.mjs';

export const rows = [
  ...poolRows,
  ...workloadRows,
  ...busyMachineRows,
  ...commandRows,
  ...lockRows,
  ...batchRows,
  ...stateRows,
  ...queueRows,
];
