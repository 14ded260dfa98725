import { chmodSync, symlinkSync } from 'node:fs';
import { newOrchestrator } from 'clpr';
import { expect, test } from 'vitest';
import { linesOf } from './support/processes.js';
import { failure, launch, root, sandbox, script } from './support/sandbox.js';

const program = (type = '') => `
  const clpr = newOrchestrator();
  const double = clpr.addAction({ name: 'double', callback: (n${type}) => n * 2 });
  clpr.addMain(async () => console.log(await double.run(2), await clpr.startAction(double, 4).wait()));`;
const imported = `import { newOrchestrator } from 'clpr';`;
const required = `const { newOrchestrator } = require('clpr');`;

test.each([
  ['main.mjs', imported + program(), []],
  ['main.cjs', required + program(), []],
  ["mes données/l'été #1 100%.mjs", imported + program(), []],
  ['main.ts', imported + program(': number'), ['--import', 'tsx']],
  ['main.mts', imported + program(': number'), [`${root}/node_modules/tsx/dist/cli.mjs`]],
  ['portable.mjs', `process.env.CLPR_EXIT_WATCH = 'portable';${imported}${program()}`, []],
])('the entry %s works', async (name, source, flags) => {
  expect(await sandbox().run(source, { name, flags })).toMatchObject({
    code: 0,
    stdout: '4 8\n',
    stderr: '',
  });
});

test('an entry works through a link, and without its extension', async () => {
  const { write, path, folder } = sandbox();
  symlinkSync(write('real/tool.mjs', imported + program()), path('link'));
  chmodSync(write('plain.js', required + program()), 0o755);
  for (const name of ['link', 'plain']) {
    expect((await launch([process.execPath, name], { cwd: folder }).closed).stdout).toBe('4 8\n');
  }
});

test('import and require give one instance', async () => {
  const source = script(`
    const required = (await import('node:module')).createRequire(import.meta.url)('clpr');
    console.log(Object.keys(c).join() === Object.keys(required).sort().join(), c.ClprError === required.ClprError);`);
  expect((await sandbox().run(source)).stdout).toBe('true true\n');
});

test('a worker waits for top-level await, and never runs main or what follows it', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator();
    let table = 'not loaded';
    const look = clpr.addAction({ name: 'look', callback: () => table });
    const main = clpr.addMain(async () => { console.log('main'); return look.run(); }).catch(console.error);
    table = await sleep(200, 'loaded');
    console.log('result:', await main);`),
  );
  expect(stdout).toBe('main\nresult: loaded\n');
});

test('several orchestrators each get their own actions, also one after another', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const results = [];
    for (const name of [undefined, 'named', undefined]) {
      const clpr = c.newOrchestrator({ name });
      const position = results.length;
      const which = clpr.addAction({ name: 'which', callback: () => position });
      results.push(await clpr.addMain(() => which.run()));
    }
    console.log(...results);`),
  );
  expect(stdout).toBe('0 1 2\n');
});

test('a main that throws ends everything at once, and its error comes out', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator();
    const spin = clpr.addAction({ name: 'spin', callback() { for (;;); } });
    await clpr.addMain(() => {
      spin.run().catch((error) => console.log(error.code));
      throw new Error('from main');
    }).catch((error) => console.log(error.message));`),
  );
  expect(stdout).toBe('CLPR_CLOSED\nfrom main\n');
});

test('an idle pool lets the parent exit, and a busy one does not', async () => {
  const box = sandbox();
  box.write(
    'actions.mjs',
    script(`
    export const nap = c.newOrchestrator({ entry: import.meta.url }).addAction({ name: 'nap', callback: () => sleep(100, 'ok') });`),
  );
  expect(await box.run(`(await import('./actions.mjs')).nap.run().then(console.log);`)).toMatchObject({
    code: 0,
    stdout: 'ok\n',
  });
});

test.each([
  ['at the top level', 'main.mjs', imported, 'await work.run();'],
  [
    'and hides the error',
    'main.mjs',
    imported,
    'await work.run().catch((error) => { if (process.ppid === root) throw error; });',
  ],
  ['as a job', 'main.mjs', imported, 'await clpr.startAction(work).wait();'],
  ['after a timer', 'main.cjs', required, 'setTimeout(() => work.run(), 150);'],
])('an entry that starts work %s gets an error, not a fork bomb', async (_, name, header, start) => {
  const box = sandbox();
  const { code, stderr } = await box.run(
    `${header} const root = ${process.pid};
    process.getBuiltinModule('fs').appendFileSync('starts', 'x\\n');
    const clpr = newOrchestrator();
    const work = clpr.addAction({ name: 'work', callback: () => new Promise(() => {}) });
    ${start}`,
    { name },
  );
  expect(code).toBe(1);
  expect(stderr).toContain('addMain');
  expect(linesOf(box.path('starts'))).toHaveLength(2);
});

test('an action that the entry does not define gets an error that names the fix', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator();
    await clpr.addMain(async () => {
      const late = clpr.addAction({ name: 'late', callback() {} });
      const outcomes = await Promise.allSettled([late.run(), clpr.startAction(late).wait()]);
      for (const { reason } of outcomes) console.log(reason.code, reason.message);
    });`),
  );
  expect(stdout).toMatch(
    /^(CLPR_UNKNOWN_ACTION Action "late" is not defined in .*main\.mjs\. Define it at the top level.*\n){2}$/,
  );
});

test('when the entry throws, the callers see that error, and later tasks get a new worker', async () => {
  const { stdout, stderr } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator();
    const one = clpr.addAction({ name: 'one', callback: () => 1 });
    if (fs.existsSync('broken')) throw new TypeError('no config');
    await clpr.addMain(async () => {
      fs.writeFileSync('broken', '');
      const calls = [one.run(), one.run(), one.run(), clpr.startAction(one).wait()];
      for (const { reason } of await Promise.allSettled(calls)) console.log(reason.code, reason.message.includes('no config'), reason.cause.name);
      fs.rmSync('broken');
      console.log(await one.run());
    });`),
  );
  expect([stdout, stderr]).toEqual([`${'CLPR_START_FAILED true TypeError\n'.repeat(4)}1\n`, '']);
});

test.each([
  ['has a syntax error', 'const = 1;', /threw while loading.*Unexpected token/],
  ['imports what is missing', 'import "./absent.mjs";', /absent\.mjs/],
  ['never uses clpr', '', /exited with code 0.*"entry"/],
  ['never finishes loading', 'import "clpr"; await new Promise(() => {});', /startTimeout/],
])('an entry that %s fails the task with the cause', async (_, source, message) => {
  const entry = sandbox().write('entry.mjs', source);
  await using clpr = newOrchestrator({ entry, startTimeout: source.includes('await') ? 300 : undefined });
  const error = await failure(clpr.addAction({ name: 'any', callback() {} }).run());
  expect(error.code).toBe('CLPR_START_FAILED');
  expect(error.message).toMatch(message);
});

test('flags that would break a worker are not passed on', async () => {
  const box = sandbox();
  box.write(
    'actions.cjs',
    `${required}
    exports.flags = newOrchestrator({ entry: __filename }).addAction({ name: 'flags', callback: () => [process.execArgv, process.env.NODE_OPTIONS] });`,
  );
  const code = `require('./actions.cjs').flags.run().then(([flags, options]) => console.log(flags.slice(2), options))`;
  const argv = [process.execPath, '--inspect-port', '0', '--expose-gc', '-e', code];
  const { stdout } = await launch(argv, {
    cwd: box.folder,
    env: { NODE_OPTIONS: '--inspect-port=0 --no-warnings' },
  }).closed;
  expect(stdout).toBe("[ '--expose-gc' ] --no-warnings\n");
});

test('what actions print arrives whole, even if they exit straight after', async () => {
  const { stdout, stderr } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator({ concurrency: 2 });
    const print = clpr.addAction({ name: 'print', callback(letter) {
      console.log(letter.repeat(1e6));
      console.error(letter.repeat(3e5));
      process.exit(0);
    } });
    await clpr.addMain(() => Promise.allSettled([print.run('a'), print.run('b'), clpr.startAction(print, 'c').wait()]));`),
  );
  const lines = (size) => ['', ...['a', 'b', 'c'].map((letter) => letter.repeat(size))].join();
  expect(stdout.split('\n').sort().join() === lines(1e6)).toBe(true);
  expect(stderr.split('\n').sort().join() === lines(3e5)).toBe(true);
});
