import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Node loads these itself, as it would for a user.
    server: { deps: { external: [/\/dist\//, /\/test\/fixtures\//] } },
  },
});
