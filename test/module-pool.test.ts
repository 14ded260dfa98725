import { existsSync, rmSync } from 'node:fs';
import { newPool } from 'clpr';
import { bullmq } from 'clpr/bullmq';
import { describe, expect, onTestFinished, test } from 'vitest';
import { withCli } from './support/cli.js';
import { TASKS, withPool } from './support/pool.js';
import { collect, failure, sandbox, script } from './support/sandbox.js';

describe('a module', () => {
  test.each([
    ['tasks.mjs', 'export const double = (n) => n * 2; export default () => "main";'],
    ['tasks.mjs', 'await 0; export const double = (n) => n * 2; export default () => "main";'],
    ['tasks.cjs', 'module.exports = () => "main"; module.exports.double = (n) => n * 2;'],
    ['tasks.js', 'module.exports = () => "main"; module.exports["dou" + "ble"] = (n) => n * 2;'],
    ['tasks.js', 'exports.__esModule = true; exports.default = () => "main"; exports.double = (n) => n * 2;'],
    [
      'tasks.cjs',
      'module.exports = new class { by = 2; double(n) { return n * this.by; } default() { return "main"; } }',
    ],
    [
      'tasks.ts',
      'enum By { two = 2 } export const double = (n: number) => n * By.two; export default () => "main";',
    ],
    ['tasks.mts', 'export const double = (n: number) => n * 2; export default () => "main";'],
    ['tasks.cts', 'export const double = (n: number) => n * 2; export default () => "main";'],
    ['a #1 100%.mjs', 'export const double = (n) => n * 2; export default () => "main";'],
  ])('%s: %s', async (name, source) => {
    const { action } = withPool({ concurrency: 1 }, name, source);
    expect([await action('double').run(21), await action().run()]).toEqual([42, 'main']);
  });

  test('named .js may be a .ts', async () => {
    const { write, path } = sandbox();
    write('tasks.ts', 'export default (n: number) => n * 2;');
    const pool = newPool(path('tasks.js'));
    onTestFinished(() => pool.close());
    expect(await pool.action().run(21)).toBe(42);
  });

  test('loads only in workers, which load nothing else', async () => {
    const { write, run } = sandbox();
    write(
      'tasks.mjs',
      `import { isWorker } from 'clpr';
      console.log('module', isWorker, process.argv[1] === import.meta.filename);
      export default () => 'result';`,
    );
    const main = script(`
      console.log('main', c.isWorker);
      console.log(await c.newPool(new URL('./tasks.mjs', import.meta.url)).action().run());`);
    expect(await run(main)).toMatchObject({
      stdout: 'main false\nmodule true false\nresult\n',
      stderr: '',
      code: 0,
    });
  });

  test('may be the calling file, under isWorker', async () => {
    const { stdout } = await sandbox().run(
      script(`
        export default () => 'result';
        if (!c.isWorker) console.log(await c.newPool(import.meta.url).action().run());`),
    );
    expect(stdout).toBe('result\n');
  });

  test('that starts its own pool as it loads is refused', async () => {
    const { stderr } = await sandbox().run(
      script('export default () => 1; await c.newPool(import.meta.url).action().run();'),
    );
    expect(stderr).toMatch(/starts work while it loads.*isWorker/);
  });

  test('may use another pool as it loads', async () => {
    const { action } = withPool(
      {},
      'outer.mjs',
      script(`const two = await c.newPool('${TASKS}').action().run(1); export default () => two;`),
    );
    expect(await action().run()).toBe(2);
  });

  test('supplies the dumper and the loader', async () => {
    const [dumper, loader] = [JSON.stringify, JSON.parse];
    const source =
      'export const { stringify: dumper, parse: loader } = JSON; export default (v, { data }) => [typeof v, data];';
    const { action } = withPool({ dumper, loader, data: new URL('http://a/') }, 'tasks.mjs', source);
    expect(await action().run(new Date())).toEqual(['string', 'http://a/']);
  });
});

describe('a pool', () => {
  test('maps', async () => {
    expect(await collect(withPool().action().map([1, 2, 3]))).toEqual([2, 3, 4]);
  });

  test('starts jobs, by action and by name', async () => {
    const { pool, action } = withPool();
    const jobs = [pool.startAction(action(), 1), pool.startAction('echo', 'text')];
    expect(await Promise.all(jobs.map((job) => job.wait()))).toEqual([2, 'text']);
  });

  test("applies maxValueBytes to a worker's result", async () => {
    const { action } = withPool({ maxValueBytes: 100 }, 'tasks.mjs', 'export default () => "x".repeat(200);');
    expect((await failure(action().run())).code).toBe('CLPR_LIMIT');
  });
});

describe('bad input', () => {
  test('a missing module', () => {
    expect(() => newPool('/absent/tasks.js')).toThrow(
      /must be a file that exists, but got \/absent\/tasks\.js.*import\.meta\.url/,
    );
  });

  test.each([
    ['absent', /has no export "absent"\. The functions that it exports are: .*echo, exit/],
    ['toString', /has no export "toString"/],
    ['LIMIT', /export "LIMIT" of .* is not a function, but 3/],
  ])('the name %s', async (name, message) => {
    const error = await failure(withPool().action(name).run());
    expect(error).toMatchObject({ code: 'CLPR_UNKNOWN_ACTION', message: expect.stringMatching(message) });
  });

  test.each([
    ['throw new Error("no config")', /tasks\.mjs threw while loading in a worker: no config/],
    ['export default (', /tasks\.mjs threw while loading/],
    ['import "absent";', /Cannot find package 'absent'/],
    ['process.exit(0)', /must not end the process as it loads/],
  ])('a module with: %s', async (source, message) => {
    const error = await failure(withPool({}, 'tasks.mjs', source).action().run());
    expect(error).toMatchObject({ code: 'CLPR_START_FAILED', message: expect.stringMatching(message) });
    expect(error.message).not.toContain('addMain');
  });

  test('TypeScript with no way to load it', async () => {
    const execArgv = process.features.typescript ? ['--no-experimental-strip-types'] : [];
    const { action, path } = withPool({ execArgv }, 'tasks.ts', 'export default (n: number) => n;');
    rmSync(path('node_modules/tsx'));
    expect((await failure(action().run())).message).toContain('npm install tsx');
  });

  test('a dumper that the module lacks', async () => {
    const { action } = withPool({ dumper: JSON.stringify, loader: JSON.parse });
    expect((await failure(action().run(1))).message).toMatch(/to export the same "dumper"/);
  });

  test.each([
    [{ entry: 'a.js' }, /has no option "entry"/],
    [{ data: { hooks: [() => 1] } }, /option "data" of "newPool\(\)" cannot be sent: .*hooks\[0\]/],
    [{ errors: [Date] }, /"errors".*classes that extend Error/],
    [{ minWorkers: 3, concurrency: 2 }, /"minWorkers" is 3, but "concurrency" allows 2/],
    [{ backend: bullmq(), data: 1 }, /"data" cannot be used with a "backend"/],
    [{ backend: bullmq(), minWorkers: 1 }, /"minWorkers" cannot be used with a "backend"/],
  ])('the options %o', (options, message) => {
    expect(() => newPool(TASKS, options)).toThrow(message);
  });

  test.each([
    ['ready()', (pool) => pool.ready()],
    ['stream()', (pool) => pool.action().stream()],
    ['broadcast()', (pool) => pool.action().broadcast()],
    ['Option "onOutput"', (pool) => pool.action().run(1, { onOutput() {} })],
    ['Option "onOutput"', (pool) => pool.action().map([1], { onOutput() {} })],
  ])('%s with a backend', async (subject, use) => {
    const { pool } = withPool({ backend: bullmq() });
    await expect(async () => use(pool)).rejects.toThrow(`${subject} cannot be used with a "backend"`);
  });

  test('addAction on a pool', () => {
    expect(() => withPool().pool.addAction({ name: 'a', callback() {} })).toThrow(/Export the function/);
  });
});

describe('the command line', () => {
  const DOUBLE =
    "import fs from 'node:fs'; fs.appendFileSync('loads', process.ppid + '\\n'); export const double = (n) => n * 2;";

  test.each([
    ['plain.mjs', DOUBLE],
    ['plain.cjs', 'exports.double = (n) => n * 2;'],
    ['plain.ts', 'export const double = (n: number) => n * 2;'],
    ['plain.mjs', '// Not newOrchestrator.\nexport const double = (n) => n * 2;'],
  ])('runs an export of %s', async (name, source) => {
    const { clpr, write } = withCli();
    write(name, source);
    expect(await clpr(['run', name, 'double', '-q', '--format', 'jsonl'], '1\n2\n')).toMatchObject({
      stdout: '2\n4\n',
      code: 0,
    });
  });

  test('needs no clpr beside the module, as with a global install', async () => {
    const { clpr, write, path } = withCli();
    write('plain.mjs', DOUBLE);
    rmSync(path('node_modules'), { recursive: true });
    expect(await clpr(['run', 'plain.mjs', 'double', '-q'], '1\n')).toMatchObject({ stdout: '2\n', code: 0 });
    const id = (await clpr(['start', 'plain.mjs', 'double', '2'])).stdout.trim();
    expect(await clpr(['wait', id])).toMatchObject({ stdout: '4\n', code: 0 });
  });

  test("does not run a module's own main", async () => {
    const { clpr, write, path } = withCli();
    write(
      'plain.mjs',
      `${DOUBLE} if (process.argv[1] === import.meta.filename) fs.writeFileSync('main', '');`,
    );
    const { stdout } = await clpr(['run', 'plain.mjs', 'double', '--format', 'jsonl'], '1\n');
    expect([stdout, existsSync(path('main'))]).toEqual(['2\n', false]);
  });

  test('starts an export as a job', async () => {
    const { clpr, write } = withCli();
    write('plain.mjs', DOUBLE);
    const { stdout } = await clpr(['start', 'plain.mjs', 'double', '21']);
    expect((await clpr(['wait', stdout.trim()])).stdout).toBe('42\n');
  });

  test('lists the exports for an unknown name', async () => {
    const { clpr, write } = withCli();
    write('plain.mjs', DOUBLE);
    const { code, stderr } = await clpr(['start', 'plain.mjs', 'triple']);
    expect([code, stderr]).toEqual([2, expect.stringContaining('Its actions are: double.')]);
  });

  test('still finds actions that a package defines', async () => {
    const { clpr, write } = withCli();
    write(
      'node_modules/acts/index.js',
      "require('clpr').newOrchestrator().addAction({ name: 'double', callback: (n) => n * 2 });",
    );
    write('plain.mjs', "import 'acts';");
    expect((await clpr(['run', 'plain.mjs', 'double', '--format', 'jsonl'], '4\n')).stdout).toBe('8\n');
  });
});
