// CLPR's classic: two slow calculations and a file task, started together, waited for, and printed.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { newOrchestrator } from 'clpr';

const clpr = newOrchestrator();

const calc = clpr.addAction({
  name: 'calc',
  async callback({ x, y }) {
    await sleep(1000);
    return x + y;
  },
});

const countLines = clpr.addAction({
  name: 'countLines',
  callback: (url) => readFileSync(new URL(url), 'utf8').split('\n').length - 1,
});

await clpr.addMain(async () => {
  const first = clpr.startAction(calc, { x: 50, y: 50 });
  const second = clpr.startAction(calc, { x: 20, y: 22 });
  const file = clpr.startAction(countLines, import.meta.url);

  for (const job of [first, second, file]) await job.wait({ timeout: 20_000 });

  console.log(`first calculation: ${first.getResult()}`);
  console.log(`second calculation: ${second.getResult()}`);
  console.log(`lines in this file: ${file.getResult()}`);
});
