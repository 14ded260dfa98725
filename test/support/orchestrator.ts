import { onTestFinished } from 'vitest';
import { create } from '../fixtures/actions.mjs';
import { sandbox } from './sandbox.js';

/** An orchestrator with the fixture's actions, and a folder. Both end with the test. */
export function setUp(options = {}) {
  const box = sandbox();
  const made = create({ concurrency: 2, databasePath: box.path('db'), ...options });
  onTestFinished(() => made.clpr.close({ force: true }));
  return { ...box, ...made };
}
