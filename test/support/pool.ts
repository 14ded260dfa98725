import { newPool } from 'clpr';
import { onTestFinished } from 'vitest';
import { sandbox } from './sandbox.js';

export const TASKS = new URL('../fixtures/tasks.mjs', import.meta.url);

/** A pool over the fixture, or over a module with this name and source, and a folder. Both end with the test. */
export function withPool(options = {}, name?, source?) {
  const box = sandbox();
  const module = name ? box.write(name, source) : TASKS;
  const pool = newPool(module, { concurrency: 2, databasePath: box.path('db'), ...options });
  onTestFinished(() => pool.close({ force: true }));
  return { ...box, pool, action: (wanted?) => pool.action(wanted) };
}
