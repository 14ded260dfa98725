// Bundles the server with esbuild: node examples/server/bundle.mjs FOLDER && node FOLDER/server.mjs

import { build } from 'esbuild';

await build({
  // The pool's module is an entry point too, so that it lies beside the server under the name that the server uses.
  entryPoints: [`${import.meta.dirname}/server.mjs`, `${import.meta.dirname}/tasks.mjs`],
  outdir: process.argv[2] ?? 'out/server',
  outExtension: { '.js': '.mjs' },
  bundle: true,
  platform: 'node',
  format: 'esm',
  // clpr finds its native addon from its own folder.
  external: ['clpr'],
});
