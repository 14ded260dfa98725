import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export async function step(item) {
  if (item.startsWith('bad')) throw new Error(`Cannot read ${item}`);
  while (item.startsWith('hold') && !existsSync('release')) await sleep(50);
  return item;
}
