import { setTimeout as sleep } from 'node:timers/promises';

/** Far more than any step needs, so that only a real failure reaches it. */
const PATIENCE = Number(process.env.PATIENCE ?? 60_000);

/** Calls `check` until it no longer throws, and returns its result. */
export async function eventually(check) {
  for (const deadline = Date.now() + PATIENCE; ; await sleep(100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
