// Compiles lib/ to dist/. The code is bundled, since every worker loads it and each file costs time.
// The core goes into internal.js, which every entry point loads, so that they share one instance.

import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build } from 'esbuild';

const ENTRY_POINTS = {
  index: 'lib/index.ts',
  'clpr-preload': 'lib/preload.ts',
  cli: 'lib/cli/main.ts',
  build: 'lib/build/index.ts',
  bullmq: 'lib/bullmq/index.ts',
};
const PUBLIC = ['index', 'build', 'bullmq'];
const OUTSIDE_CORE = /^lib\/(cli|build|bullmq)\//;

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  outdir: 'dist',
  logLevel: 'warning',
};

// No entry point imports these two: one puts a worker to work, and built programs call the other.
const coreModules = new Set(['lib/orchestrator/boot.js', 'lib/bundle/unpack.js']);

const shareCore = {
  name: 'share-core',
  setup(bundler) {
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const file = relative('.', join(resolveDir, path));
      if (OUTSIDE_CORE.test(file)) return undefined;
      coreModules.add(file);
      return { path: './internal.js', external: true };
    });
  },
};

async function exportsOf(entryPoints) {
  const { metafile } = await build({ ...common, entryPoints, format: 'esm', metafile: true, write: false });
  return Object.values(metafile.outputs).flatMap((output) => output.exports);
}

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', { stdio: 'inherit' });
await build({ ...common, entryPoints: ENTRY_POINTS, plugins: [shareCore] });
chmodSync('dist/cli.js', 0o755);

const shared = [...coreModules].sort().map((file) => `./${file}`);
const twice = (await exportsOf(shared)).find((name, index, names) => names.indexOf(name) !== index);
if (twice) throw new Error(`Two modules that internal.js shares both export "${twice}". Rename one.`);
const contents = shared.map((file) => `export * from '${file}';`).join('\n');
await build({
  ...common,
  stdin: { contents, resolveDir: '.' },
  outdir: undefined,
  outfile: 'dist/internal.js',
});
// Unlike `require`, this still works when an application bundles clpr into an ES module.
const core = readFileSync('dist/internal.js', 'utf8');
writeFileSync('dist/internal.js', core.replaceAll('require("node:', 'process.getBuiltinModule("node:'));

// `import` gets the CommonJS instance. Requiring it spares Node a parse to find the export names.
for (const name of PUBLIC) {
  const names = (await exportsOf([ENTRY_POINTS[name]])).join(', ');
  writeFileSync(
    `dist/${name}.mjs`,
    `const clpr = process.getBuiltinModule('node:module').createRequire(import.meta.url)('./${name}.js');\n` +
      `export const { ${names} } = clpr;\n`,
  );
  // A bundler cannot follow that require.
  writeFileSync(`dist/${name}.bundler.mjs`, `export { ${names} } from './${name}.js';\n`);
  const types = `export * from './${relative('lib', ENTRY_POINTS[name]).replace(/ts$/, 'js')}';\n`;
  writeFileSync(`dist/${name}.d.mts`, types);
}
