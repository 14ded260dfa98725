// A row has contenders, of which the first is ours, and measure(contender), which checks its results and gives a number.
// A target of `times` is how many times as fast as the fastest of the others ours should be.
// One of `atMost` bounds ours divided by the other's, or with no other the number itself.

import { batchRows } from './batches.mjs';
import { busyMachineRows } from './busy-machine.mjs';
import { commandLineRows } from './command-line.mjs';
import { commandRows } from './commands.mjs';
import { lockRows } from './locks.mjs';
import { moduleRows } from './modules.mjs';
import { payloadRows } from './payloads.mjs';
import { poolRows } from './pool.mjs';
import { queueRows } from './queue.mjs';
import { stateRows } from './states.mjs';
import { statusRows } from './status.mjs';
import { workloadRows } from './workloads.mjs';

export const rows = [
  ...poolRows,
  ...payloadRows,
  ...workloadRows,
  ...moduleRows,
  ...busyMachineRows,
  ...commandRows,
  ...commandLineRows,
  ...lockRows,
  ...batchRows,
  ...stateRows,
  ...statusRows,
  ...queueRows,
];
