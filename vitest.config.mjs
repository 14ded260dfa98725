import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The tests mostly wait for other processes, so even two cores run two files at once.
    maxWorkers: Math.max(availableParallelism() - 1, 2),
    // Out of the sight of a monitor that the developer has open.
    env: { CLPR_MONITOR_DIR: join(tmpdir(), `clpr-test-status-${process.geteuid()}`) },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Node loads these itself, as it would for a user.
    server: { deps: { external: [/\/dist\//, /\/test\/fixtures\//] } },
  },
});
