import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root, sandbox, script } from './support/sandbox.js';

// A folder may import from its own line and from those above it here. docs/architecture.md has the same list.
const LAYERS = [
  ['errors', 'async', 'paths', 'bundle'],
  ['native'],
  ['process', 'fs', 'lock'],
  ['codec', 'channel', 'worker'],
  ['runner'],
  ['pool', 'jobs', 'command'],
  ['task'],
  ['status'],
  ['batch', 'stream', 'states'],
  ['orchestrator'],
  ['build', 'bullmq', 'cli', 'index.ts', 'load.ts', 'preload.ts'],
];

const imports = new Map(
  readdirSync(`${root}/lib`, { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => {
      const found = readFileSync(`${root}/lib/${file}`, 'utf8').matchAll(/from '(\..*)\.js';/g);
      return [file, [...found].map(([, path]) => join(dirname(file), `${path}.ts`))];
    }),
);

test('imports point down only', () => {
  const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(file.split('/')[0]));
  const upward = [...imports].flatMap(([file, others]) =>
    others
      .filter((other) => layerOf(other) < 0 || layerOf(other) > layerOf(file))
      .map((other) => `${file} > ${other}`),
  );
  expect(upward).toEqual([]);
});

test('no imports go round in a circle', () => {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [file, others] of left) if (!others.some((other) => left.has(other))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});

test('a pool worker loads only the core', async () => {
  const { stdout } = await sandbox().run(
    script(`
      import { createRequire } from 'node:module';
      const clpr = c.newOrchestrator();
      clpr.addState({ name: 'unused', setup() {} });
      const loaded = clpr.addAction({ name: 'loaded', callback: () => Object.keys(createRequire(import.meta.url).cache) });
      await clpr.addMain(async () => console.log((await loaded.run()).map((path) => path.split('/').at(-1)).join()));`),
  );
  expect(stdout).toBe('index.js,clpr-load.js,clpr-core.js\n');
});

test('the library takes its timers from one module, so that mocks cannot stop it', () => {
  const timers = /\b(set(Timeout|Interval|Immediate)|queueMicrotask|process\.(nextTick|hrtime)|Date\.now)\(/;
  const uses = (file) => timers.test(readFileSync(`${root}/lib/${file}`, 'utf8'));
  expect([...imports.keys()].filter((file) => !/^(cli|build)\//.test(file) && uses(file))).toEqual([
    'async/timer.ts',
  ]);
});

test('only the source build, which has no addon yet, uses child_process', () => {
  const uses = (file) =>
    /(from |require\(|import\(|Module\()'(node:)?child_process'/.test(
      readFileSync(`${root}/lib/${file}`, 'utf8'),
    );
  expect([...imports.keys()].filter(uses)).toEqual(['native/source-build.ts']);
});
