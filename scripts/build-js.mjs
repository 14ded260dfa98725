// Compiles lib/ to dist/. The code is bundled, since every worker loads it and each file costs time.

import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const ENTRY_POINTS = { index: 'lib/index.ts', 'clpr-preload': 'lib/preload.ts' };
const PUBLIC = ['index'];

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  outdir: 'dist',
  logLevel: 'warning',
};

const shareInternal = {
  name: 'share-internal',
  setup(bundler) {
    bundler.onResolve({ filter: /\/internal\.js$/ }, () => ({ path: './internal.js', external: true }));
  },
};

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', { stdio: 'inherit' });
await build({ ...common, entryPoints: ['lib/internal.ts'] });
await build({ ...common, entryPoints: ENTRY_POINTS, plugins: [shareInternal] });

// `import` gets the CommonJS instance. Requiring it spares Node a parse to find the export names.
for (const name of PUBLIC) {
  const options = { ...common, entryPoints: [ENTRY_POINTS[name]], plugins: [shareInternal] };
  const { metafile } = await build({ ...options, format: 'esm', metafile: true, write: false });
  const names = Object.values(metafile.outputs)[0].exports.join(', ');
  writeFileSync(
    `dist/${name}.mjs`,
    `const clpr = process.getBuiltinModule('node:module').createRequire(import.meta.url)('./${name}.js');\n` +
      `export const { ${names} } = clpr;\n`,
  );
  writeFileSync(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}
