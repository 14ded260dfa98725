import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // The tests mostly wait for other processes, so even two cores run two files at once.
    maxWorkers: Math.max(availableParallelism() - 1, 2),
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Node loads these itself, as it would for a user.
    server: { deps: { external: [/\/dist\//, /\/test\/fixtures\//] } },
  },
});
