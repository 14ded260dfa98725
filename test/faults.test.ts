import { expect, test } from 'vitest';
import { linux } from './support/processes.js';
import { launch, root } from './support/sandbox.js';

test.runIf(linux)('the short form of the fault run', async () => {
  const run = await launch([process.execPath, `${root}/test/faults/run.mjs`, '--tasks', '50000']).closed;
  expect(run).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('Nothing was left') });
});
