// Where running the entry again goes wrong.

import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { root, sandbox, script } from './support/sandbox.js';

const DOUBLE = `
  const clpr = c.newOrchestrator({ concurrency: 2 });
  const double = clpr.addAction({ name: 'double', callback: (n) => n * 2 });`;
/** So that a fault ends the test, and does not fill the machine. */
const GUARD = `
  const depth = Number(process.env.DEPTH ?? 0);
  if (depth > 3) process.exit(3);
  process.env.DEPTH = depth + 1;`;

describe('a top level that destroys a file', () => {
  const main = (topLevel) =>
    script(`
      import { openSync } from 'node:fs';
      import { writeFile } from 'node:fs/promises';
      ${topLevel};
      ${DOUBLE}
      await clpr.addMain(async () => {
        fs.appendFileSync('report.csv', 'row');
        await Promise.all([double.run(1), double.run(2)]);
      });`);

  test.each([
    ["openSync('report.csv', 'w')", 'empties'],
    ["await new Promise((done) => fs.createWriteStream('report.csv').on('open', done))", 'empties'],
    ["fs.writeFileSync('report.csv', 'header')", 'overwrites'],
    ["await writeFile('report.csv', 'header')", 'overwrites'],
    ["fs.rmSync('report.csv', { force: true })", 'removes'],
    ["fs.copyFileSync('main.mjs', 'report.csv')", 'overwrites'],
    ["fs.cpSync('main.mjs', 'report.csv')", 'overwrites'],
    ["await c.writeFileAtomic('report.csv', 'header')", 'overwrites'],
    ["try { fs.renameSync('report.csv', 'old.csv'); } catch {}", 'moves'],
  ])('is reported once: %s', async (topLevel, verb) => {
    const { run, path } = sandbox();
    const { stderr } = await run(main(topLevel));
    expect(stderr.split('\n')).toEqual([
      expect.stringMatching(`${verb} ${path('report.csv')}.*addMain.*newPool`),
      '',
    ]);
  });

  test.each([
    "openSync('report.csv', 'a')",
    "openSync('/dev/null', 'w')",
    "openSync('log-' + process.pid, 'w')",
    "if (!c.isWorker) openSync('report.csv', 'w')",
  ])('but not: %s', async (topLevel) => {
    expect(await sandbox().run(main(topLevel))).toMatchObject({ stderr: '', code: 0 });
  });

  test("an action's own writes are its business", async () => {
    const { run, write, path } = sandbox();
    write('old', 'old');
    const { stderr } = await run(
      script(`
        const clpr = c.newOrchestrator();
        const save = clpr.addAction({ name: 'save', callback: () => fs.writeFileSync('old', 'new') });
        await clpr.addMain(() => save.run());`),
    );
    expect([stderr, readFileSync(path('old'), 'utf8')]).toEqual(['', 'new']);
  });
});

test.each([
  ['{}', /starts the server again.*newPool/],
  ['{ entry: import.meta.url }', /bundler.*newPool/],
])('a server at the top level, with %s, is told of newPool', async (options, advice) => {
  const server = createServer();
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => void server.close());
  const { stdout } = await sandbox().run(
    script(`
      import { createServer } from 'node:net';
      const work = c.newOrchestrator(${options}).addAction({ name: 'work', callback() {} });
      if (c.isWorker) await new Promise((done) => createServer().listen(${server.address().port}, '127.0.0.1', done));
      else await work.run().catch((error) => console.log(error.message));`),
  );
  expect(stdout).toMatch(advice);
});

describe('node:cluster', () => {
  const main = (action) =>
    script(`
      import cluster from 'node:cluster';
      ${GUARD} ${DOUBLE}
      if (cluster.isPrimary) cluster.fork();
      else {
        console.log(await ${action}.run(21).catch((error) => error.message));
        process.exit(0);
      }`);

  test('is refused by name with the default entry', async () => {
    expect((await sandbox().run(main('double'))).stdout).toMatch(/node:cluster.*newPool/);
  });

  test('works with newPool', async () => {
    const { run, write } = sandbox();
    write('tasks.mjs', 'export default (n) => n * 2;');
    expect((await run(main("c.newPool('tasks.mjs').action()"))).stdout).toBe('42\n');
  });
});

describe('a second copy of clpr', () => {
  function withDependency(source) {
    const box = sandbox();
    for (const part of ['package.json', 'dist', 'build/Release/clpr.node', 'build/Release/clpr.guardian'])
      cpSync(`${root}/${part}`, box.path(`node_modules/dependency/node_modules/clpr/${part}`), {
        recursive: true,
      });
    box.write('node_modules/dependency/index.mjs', script(source));
    box.write('guard.mjs', GUARD);
    return box;
  }
  const IMPORTS = "import './guard.mjs'; import * as dependency from './node_modules/dependency/index.mjs';";

  test('that loads first leaves the worker to the first', async () => {
    const { run } = withDependency('export const { isWorker } = c;');
    const { stdout } = await run(
      IMPORTS +
        script(`
          const clpr = c.newOrchestrator();
          const ask = clpr.addAction({ name: 'ask', callback: () => [c.isWorker, dependency.isWorker] });
          await clpr.addMain(async () => console.log(await ask.run()));`),
    );
    expect(stdout).toBe('[ true, true ]\n');
  });

  test('may run actions of its own from the same entry, also inside a task', async () => {
    const { run } = withDependency(`${DOUBLE} export { double };`);
    const { stdout } = await run(
      IMPORTS +
        script(`
          const clpr = c.newOrchestrator();
          const outer = clpr.addAction({ name: 'outer', callback: () => dependency.double.run(2) });
          await clpr.addMain(async () => console.log(await dependency.double.run(1), await outer.run()));`),
    );
    expect(stdout).toBe('2 4\n');
  });

  test("serves a named entry that does not import the parent's", async () => {
    const { run } = withDependency(DOUBLE);
    const { stdout } = await run(
      script(`
        const clpr = c.newOrchestrator({ entry: 'node_modules/dependency/index.mjs' });
        console.log(await clpr.addAction({ name: 'double', callback() {} }).run(21));`),
    );
    expect(stdout).toBe('42\n');
  });

  test("works inside a pool's module", async () => {
    const { run } = withDependency("export default () => c.withLock('lock', () => c.isWorker);");
    const { stdout } = await run(
      script("console.log(await c.newPool('node_modules/dependency/index.mjs').action().run());"),
    );
    expect(stdout).toBe('true\n');
  });

  test('leaves the mark of a parent from an earlier release for that release', async () => {
    const env = { CLPR_WORKER: '{"role":"pool"}' };
    const { stdout } = await sandbox().run(script('console.log(process.env.CLPR_WORKER);'), { env });
    expect(stdout).toBe(`${env.CLPR_WORKER}\n`);
  });

  test('of a release that takes the mark for itself is named, and nothing multiplies', async () => {
    const { run, write } = sandbox();
    write('older.mjs', `${GUARD} delete process.env.CLPR_WORKER;`);
    const { stdout, stderr } = await run(
      `import './older.mjs'; ${script(`${DOUBLE} await clpr.addMain(() => { console.log('main'); return double.run(1); });`)}`,
    );
    expect([stdout, stderr]).toEqual(['main\n', expect.stringContaining('An older copy of clpr')]);
  });
});
