import { parentPort } from 'node:worker_threads';
import { numbers } from './work.mjs';

parentPort.on('message', (args) => {
  for (const value of numbers(args)) parentPort.postMessage(value);
  parentPort.postMessage(null);
});
