import {
  chmodSync,
  copyFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { text } from 'node:stream/consumers';
import { createProject } from 'clpr/build';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { withCli } from './support/cli.js';
import { gone, pidsIn } from './support/processes.js';
import { failure, launch, root, sandbox } from './support/sandbox.js';

const TOOL = `#!/usr/bin/env node
import { appendFileSync } from 'node:fs';
import { exec, isDevBuild, newOrchestrator, readAsset, spawn, withLock } from 'clpr';
import { double } from './double.js';

const greeting: string = await new Promise((done) => setTimeout(done, 20, readAsset('data/greeting.txt', 'utf8')));
const clpr = newOrchestrator({ concurrency: 2 });
const greet = clpr.addAction({ name: 'greet', callback: (n: number) => [greeting, double(n), ...process.argv.slice(2)].join() });
const spin = clpr.addAction({ name: 'spin', callback() {
  appendFileSync('pids', process.pid + '\\n' + spawn(['/bin/sleep', '600']).pid + '\\n');
  for (;;);
} });
const counter = clpr.addState({ name: 'counter', setup: (n: number) => () => ++n });

await clpr.addMain(async () => {
  if (process.argv[2] === 'spin') return Promise.all([spin.run(), clpr.startAction(spin).wait()]);
  const state = await counter.create([41]);
  const { stdout } = await withLock('file', () => exec(['/bin/echo', 'command']));
  console.log(await greet.run(1), await clpr.startAction(greet, 2).wait(), await state.call(), stdout.trim(), isDevBuild);
});`;
const EXPECTED = 'hi,2,--flag hi,4,--flag 42 command false\n';

function withTool() {
  const cli = withCli();
  cli.write('src/tool.ts', TOOL);
  cli.write('src/package.json', '{"type":"module"}');
  cli.write('src/double.ts', 'export const double = (n: number): number => n * 2;');
  cli.write('src/data/greeting.txt', 'hi');
  return cli;
}

/** Runs a program with nothing of clpr or of this environment about it. */
function alone() {
  const box = sandbox();
  rmSync(box.path('node_modules'), { recursive: true });
  const env = { PATH: '/nowhere', HOME: box.path('home'), XDG_CACHE_HOME: undefined, TMPDIR: box.folder };
  const begin = (...argv) => launch(argv, { cwd: box.folder, env });
  return { ...box, begin, node: (...args) => begin(process.execPath, ...args).closed };
}

test('an executable runs alone, twice at once, and leaves no orphan when killed', async () => {
  const { clpr, path } = withTool();
  expect(await clpr(['build', 'src/tool.ts', '-o', 'out/tool', '--asset', 'src/data'])).toMatchObject({
    code: 0,
    stdout: '',
  });
  const there = alone();
  copyFileSync(path('out/tool'), there.path('tool'));
  const firstRuns = await Promise.all([1, 2].map(() => there.begin('./tool', '--flag').closed));
  for (const run of firstRuns) expect(run).toMatchObject({ stdout: EXPECTED, stderr: '', code: 0 });

  const { child } = there.begin('./tool', 'spin');
  const pids = await pidsIn(there.path('pids'), 4);
  child.kill('SIGKILL');
  await gone(pids);
}, 180_000);

test('a script runs under any name as it does unbuilt, and never loads a file that it did not write', async () => {
  const { clpr, path, folder } = withTool();
  const unbuilt = await launch([process.execPath, '--import', 'tsx', 'src/tool.ts', '--flag'], {
    cwd: folder,
  }).closed;
  expect(unbuilt.stdout).toBe(EXPECTED);
  await clpr([
    'build',
    'src/tool.ts',
    '-o',
    'tool.js',
    '--format',
    'script',
    '--asset',
    'src/data/greeting.txt',
  ]);
  const there = alone();
  const cache = there.path('home/.cache/clpr');
  const plant = () => {
    for (const name of readdirSync(cache)) {
      rmSync(`${cache}/${name}`);
      writeFileSync(`${cache}/${name}`, 'planted', { mode: 0o500 });
    }
  };
  for (const name of ['tool.cjs', 'tool.mjs']) {
    copyFileSync(path('tool.js'), there.path(name));
    expect(await there.node(name, '--flag')).toMatchObject({ stdout: EXPECTED, stderr: '' });
    plant();
  }
  expect([statSync(cache).mode & 0o777, readdirSync(cache).length]).toEqual([0o700, 2]);

  chmodSync(cache, 0o777);
  expect((await there.node('tool.cjs', '--flag')).stdout).toBe(EXPECTED);
  chmodSync(there.path(`clpr-${process.geteuid()}`), 0o777);
  expect((await there.node('tool.cjs')).stderr).toContain('Set XDG_CACHE_HOME');
  expect(readdirSync(cache).map((name) => readFileSync(`${cache}/${name}`, 'utf8'))).toEqual([
    'planted',
    'planted',
  ]);
});

test.each([
  [0, '3\n'],
  [1, '100\n7\n11\n'],
])("the README's example %i builds and runs", async (index, stdout) => {
  const [here, there] = [sandbox(), alone()];
  const [, example] = [...readFileSync(`${root}/README.md`, 'utf8').matchAll(/```js\n(.*?)```/gs)][index];
  here.write('tasks.mjs', /tasks\.mjs has: (.*)/.exec(example)?.[1] ?? '');
  there.write(
    'example.js',
    await createProject('example').addFile(here.write('main.mjs', example)).generateCode(),
  );
  expect(await there.node('example.js')).toMatchObject({ code: 0, stdout });
});

test.each(['lib.mjs', 'lib.cjs'])(
  'a library in %s can be imported, and serves its own workers',
  async (name) => {
    const { write } = sandbox();
    const there = alone();
    const source = `import { newOrchestrator } from 'clpr';
    const clpr = newOrchestrator({ entry: import.meta.url });
    export const { run } = clpr.addAction({ name: 'twice', callback: (n) => n * 2 });`;
    await createProject('lib')
      .addFile(write('lib.mjs', source))
      .generateFile({ output: there.path(name), format: 'library' });
    there.write('app.mjs', `import { run } from './${name}'; console.log(await run(21));`);
    expect(await there.node('app.mjs')).toMatchObject({ stdout: '42\n', stderr: '' });
  },
);

test('a blueprint runs its pieces in order, with addons, a filter and assets', async () => {
  const { write, path } = sandbox();
  const there = alone();
  copyFileSync(`${root}/build/Release/clpr.node`, path('found.node'));
  write('inner.cjs', `module.exports = require('later');`);
  const main = write(
    'main.cjs',
    `if (require.main === module) console.log(require('./inner.cjs'), typeof require('./found.node').pipe);`,
  );
  const project = createProject('tool')
    .addCode('console.log("first" as string)')
    .addFile(main, { filter: (specifier) => specifier !== 'later' })
    .addCode(
      `import extra from 'extra'; import { readAsset } from 'clpr'; console.log(extra.isAlive(process.pid), readAsset("it's")[1]);`,
    )
    .addAddon('extra', path('found.node'))
    .addAsset("it's", write('bytes', Buffer.from([0, 255])));
  const code = await project.generateCode();
  expect(await text(project.generateStream())).toBe(code);
  there.write('tool.js', code);
  there.write('node_modules/later/index.js', 'module.exports = "at run time";');
  expect(await there.node('tool.js')).toMatchObject({
    stdout: 'first\nat run time function\ntrue 255\n',
    stderr: '',
  });
});

test.each(['script', 'exe'])(
  'modules behave in a built %s as they do unbuilt',
  async (format) => {
    const { write, path, folder } = sandbox();
    write('node_modules/left/package.json', '{"exports":{"import":"./index.mjs"}}');
    write('node_modules/left/index.mjs', 'export default () => "default"; export const named = "named";');
    write('old.cjs', 'counter = 1; exports.isMain = require.main === module;');
    const main = write(
      'main.mjs',
      `import left, { named } from 'left';
    import { isMain } from './old.cjs';
    const again = await import(['le', 'ft'].join(''));
    console.log(left(), named, again.named, counter, isMain, 'require.main === module', import.meta.resolve('./x'));
    await new Promise(() => {});`,
    );
    await createProject('tool')
      .addFile(main, { filter: (name) => name !== 'left' })
      .generateFile({ output: path('tool'), format });
    const run = async (...argv) => {
      const { stdout, code } = await launch(argv, { cwd: folder }).closed;
      return [stdout, code];
    };
    const expected = [`default named named 1 false require.main === module file://${folder}/x\n`, 13];
    expect([await run(process.execPath, main), await run(path('tool'))]).toEqual([expected, expected]);
  },
  180_000,
);

test("--dev sets isDevBuild, and errors show the source's lines", async () => {
  const { clpr, write } = withCli();
  const there = alone();
  write(
    'dev.ts',
    `import { isDevBuild } from 'clpr';\ntype Unused = 1;\nconsole.log(isDevBuild);\nthrow new Error('here');`,
  );
  there.write('dev.js', (await clpr(['build', 'dev.ts', '-o', '-', '--format', 'script', '--dev'])).stdout);
  expect(await there.node('dev.js')).toMatchObject({
    stdout: 'true\n',
    stderr: expect.stringContaining('dev.ts:4'),
    code: 1,
  });
});

test('a failed build says why, and leaves the old output as it was', async () => {
  const { clpr, write, path } = withCli();
  write('out/tool', 'old');
  write('broken.mjs', `\nimport 'no-such-package';`);
  for (const [args, words] of [
    [['absent.mjs'], 'absent.mjs'],
    [['broken.mjs'], 'broken.mjs, line 2: Could not resolve "no-such-package"'],
    [['tasks.mjs', '--asset', 'absent.txt'], 'absent.txt'],
    [['tasks.mjs', '--asset', '../up=tasks.mjs'], 'stays inside'],
    [['tasks.mjs', '--asset', 'out/tool'], "the project's own files"],
  ])
    expect(await clpr(['build', ...args, '-o', 'out/tool'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(words),
    });
  expect([readdirSync(path('out')), readFileSync(path('out/tool'), 'utf8')]).toEqual([['tool'], 'old']);
  expect((await failure(createProject('empty').generateCode())).message).toContain('addFile()');
});

test('a missing optional package gives its install command', async () => {
  const there = alone();
  for (const name of ['dist', 'package.json'])
    cpSync(`${root}/${name}`, there.path(`node_modules/clpr/${name}`), { recursive: true });
  mkdirSync(there.path('out'));
  symlinkSync(`${root}/node_modules/commander`, there.path('node_modules/commander'));
  there.write('tool.js', '');
  for (const [format, name] of [
    ['exe', 'postject'],
    ['script', 'esbuild'],
  ]) {
    const { stderr } = await there.node(
      'node_modules/clpr/dist/cli.js',
      'build',
      'tool.js',
      '-o',
      'tool',
      '--format',
      format,
    );
    expect([stderr, existsSync(there.path('tool'))]).toEqual([
      expect.stringContaining(`npm install ${name}`),
      false,
    ]);
  }
});

test.each(['cjs', 'esm'])("an application's own %s bundle gets an error whose fix works", async (format) => {
  const { write, path, folder } = sandbox();
  const source = `import { newOrchestrator } from 'clpr';
    const clpr = newOrchestrator();
    const one = clpr.addAction({ name: 'one', callback: () => 1 });
    clpr.addMain(async () => console.log(await one.run()));`;
  const outfile = path(`out/app.${format === 'cjs' ? 'cjs' : 'mjs'}`);
  const run = (external) => {
    buildSync({
      entryPoints: [write('app.mjs', source)],
      outfile,
      bundle: true,
      platform: 'node',
      format,
      external,
    });
    return launch([process.execPath, outfile], { cwd: folder }).closed;
  };
  expect((await run([])).stderr).toMatch(/--external:clpr[\s\S]*CLPR_START_FAILED/);
  expect((await run(['clpr'])).stdout).toBe('1\n');
});

const POOL_USER = `
  import { newPool } from 'clpr';
  console.log('top level');
  // Not newPool(new URL('./absent.js', import.meta.url)).
  const other = new URL('./lib/other.cjs', import.meta.url);
  const pool = newPool<typeof import('./tasks.js')>(new URL('./tasks.js', import.meta.url), { data: 2 });
  const scale = pool.action('scale');
  console.log(await scale.run(21), await pool.startAction(scale, 1).wait(), await newPool(other).action().run());`;

test.each(['exe', 'script', 'library'])('a build as %s follows the modules of newPool', async (format) => {
  const { clpr, write, path } = withCli();
  write('src/main.ts', POOL_USER);
  write(
    'src/tasks.ts',
    `import { newPool } from 'clpr';
    const inner = newPool(new URL('./lib/inner.mjs', import.meta.url)).action();
    export const scale = (n: number, { data }) => inner.run(n * data);`,
  );
  write('src/lib/inner.mjs', 'await 0; export default (n) => n;');
  write('src/lib/other.cjs', 'module.exports = () => "other";');
  const name = format === 'library' ? 'tool.mjs' : 'tool';
  expect(await clpr(['build', 'src/main.ts', '-o', name, '--format', format])).toMatchObject({ code: 0 });
  const there = alone();
  copyFileSync(path(name), there.path(name));
  const ran = await (format === 'exe' ? there.begin('./tool').closed : there.node(name));
  expect(ran).toMatchObject({ stdout: 'top level\n42 2 other\n', stderr: '', code: 0 });
});

test.each(['import.meta.url', 'new URL(`./main.mjs`, import.meta.url)'])(
  'a build follows newPool(%s)',
  async (name) => {
    const { clpr, write, path } = withCli();
    write(
      'main.mjs',
      `import { isWorker, newPool } from 'clpr';
    export default () => 'result';
    if (!isWorker) console.log(await newPool(${name}).action().run());`,
    );
    await clpr(['build', 'main.mjs', '-o', 'tool.cjs', '--format', 'script']);
    expect((await alone().node(path('tool.cjs'))).stdout).toBe('result\n');
  },
);

test('a module of newPool that does not exist fails the build', async () => {
  const { clpr, write } = withCli();
  write('main.mjs', "import { newPool } from 'clpr'; newPool(new URL('./absent.js', import.meta.url));");
  const { code, stderr } = await clpr(['build', 'main.mjs', '-o', 'tool', '--format', 'script']);
  expect([code, stderr]).toEqual([2, expect.stringMatching(/absent\.js, which does not exist/)]);
});

test('a module of newPool that the build could not follow is named when the program runs', async () => {
  const { clpr, write, path } = withCli();
  write('main.mjs', "import { newPool } from 'clpr'; newPool(process.argv[2]);");
  await clpr(['build', 'main.mjs', '-o', 'tool.cjs', '--format', 'script']);
  expect((await alone().node(path('tool.cjs'), 'tasks.js')).stderr).toContain(
    'tasks.js is not in this built program',
  );
});

test.each([
  ['its own folder', 'pixels/build/pixels.node', "require(['.', 'build', 'pixels.node'].join('/'))", true],
  ['a package for the platform', 'pixels-here/pixels.node', 'require(process.env.PLACE)', true],
  ['a literal path', 'pixels/pixels.node', "require('./pixels.node')", false],
])('a package that loads an addon from %s is named if that is missed', async (_, addon, source, missed) => {
  const { clpr, write } = withCli();
  write(`node_modules/${addon}`, 'stand-in');
  write(
    'node_modules/pixels/package.json',
    '{ "optionalDependencies": { "pixels-here": "*", "pixels-there": "*" } }',
  );
  write('node_modules/pixels/index.js', source);
  write('main.mjs', "import 'pixels';");
  const { code, stderr } = await clpr(['build', 'main.mjs', '-o', 'tool', '--format', 'script']);
  expect([code, stderr.includes('--external pixels')]).toEqual([0, missed]);
});
