// Compiles lib/ to dist/: declarations by tsc, and code in the bundles that chunks.mjs describes.

import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { chunkOf, fileOf, isLazy, standIn } from './chunks.mjs';

const PUBLIC = { index: 'lib/index.ts', build: 'lib/build/index.ts', bullmq: 'lib/bullmq/index.ts' };
const ENTRY_POINTS = {
  ...PUBLIC,
  cli: 'lib/cli/bin.ts',
  'clpr-doctor': 'lib/cli/doctor/entry.ts',
  'clpr-preload': 'lib/preload.ts',
  'clpr-load': 'lib/load.ts',
};
const BOOT = 'lib/orchestrator/boot.ts';

const common = { platform: 'node', target: 'node20.19', logLevel: 'warning', write: false };
const sourceOf = (importer, path) => relative('.', join(importer, '..', path)).replace(/\.js$/, '.ts');

/** Each module's exports, and the modules that it imports from lib/. */
async function survey() {
  const files = readdirSync('lib', { recursive: true }).filter((name) => name.endsWith('.ts'));
  const entryPoints = files.sort().map((name) => `lib/${name}`);
  const { metafile } = await build({
    ...common,
    entryPoints,
    outdir: 'dist',
    format: 'esm',
    metafile: true,
    logLevel: 'error',
  });
  const describe = ({ entryPoint, exports, imports }) => [
    entryPoint,
    {
      exports,
      imports: imports.filter(({ path }) => path[0] === '.').map(({ path }) => sourceOf(entryPoint, path)),
    },
  ];
  return new Map(Object.values(metafile.outputs).map(describe));
}

/**
 * Bundles these, each with its licence. Loading commander's seven files, and the child_process that clpr never has
 * it use, would take a fifth of a short command's time. string-width and what it imports are ES modules only.
 */
function withLibraries(bundler) {
  const mains = new Map();
  const filter = /^(commander|string-width|get-east-asian-width|strip-ansi|ansi-regex)$/;
  bundler.onResolve({ filter }, ({ path: name, importer }) => {
    const path = createRequire(importer).resolve(name);
    mains.set(path, name);
    return { path };
  });
  bundler.onLoad({ filter: /\/node_modules\/.*\.js$/ }, ({ path }) => {
    const source = readFileSync(path, 'utf8').replace("require('node:child_process')", 'undefined');
    if (!mains.has(path)) return { contents: source };
    const licence = readdirSync(dirname(path)).find((name) => /^license$/i.test(name));
    return { contents: `/*! ${mains.get(path)}\n${readFileSync(join(path, '..', licence))}*/\n${source}` };
  });
}

async function bundle(name, outfile, input) {
  const crossChunks = (bundler) => {
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, importer, namespace }) => {
      if (path.startsWith('./clpr-') && namespace === 'chunk') return { external: true };
      if (relative('.', importer).startsWith('node_modules/')) return undefined;
      const file = sourceOf(namespace === 'chunk' ? 'root' : importer, path);
      return [undefined, name].includes(chunkOf(file)) ? undefined : { path: file, namespace: 'chunk' };
    });
    bundler.onLoad({ filter: /./, namespace: 'chunk' }, ({ path }) => ({
      resolveDir: '.',
      contents: standIn(path, modules.get(path).exports, isLazy(name, chunkOf(path))),
    }));
  };
  const plugins = [
    { name: 'chunks', setup: crossChunks },
    { name: 'libraries', setup: withLibraries },
  ];
  const { outputFiles } = await build({ ...common, ...input, bundle: true, packages: 'external', plugins });
  // Unlike `require`, this still works when an application bundles clpr into an ES module.
  const code = outputFiles[0].text.replaceAll('require("node:', 'process.getBuiltinModule("node:');
  writeFileSync(`dist/${outfile}`, code);
  return code;
}

/** A chunk exports what others import from it. */
function entryOf(chunk) {
  const wanted = [...modules].flatMap(([file, { imports }]) => (chunkOf(file) === chunk ? [] : imports));
  // Last, as it may load a chunk that needs the rest.
  const files = [...new Set([...wanted.filter((file) => file !== BOOT), BOOT])].filter(
    (file) => chunkOf(file) === chunk,
  );
  const twice = files
    .flatMap((file) => modules.get(file).exports)
    .find((name, at, names) => names.indexOf(name) !== at);
  if (twice) throw new Error(`Two modules of the chunk "${chunk}" export "${twice}". Rename one.`);
  return {
    stdin: { contents: files.map((file) => `export * from './${file}';`).join('\n'), resolveDir: '.' },
  };
}

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', { stdio: 'inherit' });
const modules = await survey();
const codes = [];
for (const chunk of new Set([...modules.keys()].map(chunkOf).filter(Boolean)))
  codes.push(await bundle(chunk, fileOf(chunk), entryOf(chunk)));
for (const [name, file] of Object.entries(ENTRY_POINTS))
  codes.push(await bundle(name, `${name}.js`, { entryPoints: [file] }));
chmodSync('dist/cli.js', 0o755);
// Package managers take one at the root of a package for an install script.
copyFileSync('binding.gyp', 'dist/binding.gyp');

for (const [, file, name] of codes
  .join()
  .matchAll(/\?\?= require\("\.\/clpr-load\.js"\)\.loadChunk\("(.*?)"\).*?new\.target \? new \w+\.(\w+)/gs)) {
  if (typeof createRequire(import.meta.url)(`../dist/${file}`)[name] !== 'function')
    throw new Error(
      `"${name}" is loaded on first call, but is no function. Move it to the core in scripts/chunks.mjs.`,
    );
}

for (const [name, file] of Object.entries(PUBLIC)) {
  const names = modules.get(file).exports.join(', ');
  // `import` gets the CommonJS instance. Requiring it spares Node a parse to find the export names.
  const required = `process.getBuiltinModule('node:module').createRequire(import.meta.url)('./${name}.js')`;
  writeFileSync(`dist/${name}.mjs`, `export const { ${names} } = ${required};\n`);
  // A bundler cannot follow that require.
  writeFileSync(`dist/${name}.bundler.mjs`, `export { ${names} } from './${name}.js';\n`);
  writeFileSync(`dist/${name}.d.mts`, `export * from './${relative('lib', file).replace(/ts$/, 'js')}';\n`);
}
