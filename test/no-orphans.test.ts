import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { gone, linesOf, pidsIn, runs, stateOf } from './support/processes.js';
import { sandbox, script, until } from './support/sandbox.js';
import { CTRL_C, CTRL_Z, shellOnTerminal } from './support/terminal.js';

// Two workers and a job spin, each beside a command of its own; two commands have children. 10 pids in all.
const PIDS = 10;
const family = (rest = '') =>
  script(`
    const clpr = c.newOrchestrator({ concurrency: 2 });
    const spin = clpr.addAction({ name: 'spin', callback() {
      process.on('SIGTERM', () => {});
      fs.appendFileSync('pids', process.pid + '\\n' + c.spawn(['sleep', '600']).pid + '\\n');
      for (;;);
    } });
    await clpr.addMain(async () => {
      fs.writeFileSync('temp', (await c.tempDir()).path);
      process.on('SIGUSR2', () => { ${rest} });
      clpr.startAction(spin);
      await c.exec(['sh', '-c', 'sleep 600 >/dev/null 2>&1 & echo $! >> pids']);
      c.spawn(['sh', '-c', 'trap "" TERM; sleep 600 & echo $! >> pids; sleep 600 & echo $! >> pids; echo $$ >> pids; wait']);
      await Promise.all([spin.run(), spin.run()]);
    });`);

test.each([
  ['SIGKILL', 'SIGKILL', '', { signal: 'SIGKILL' }],
  ['SIGTERM', 'SIGTERM', '', { signal: 'SIGTERM' }],
  ['SIGINT', 'SIGINT', '', { signal: 'SIGINT' }],
  ['an uncaught exception', 'SIGUSR2', 'throw new Error("oops")', { code: 1 }],
  ['process.exit', 'SIGUSR2', 'process.exit(7)', { code: 7 }],
])('after %s, everything is gone within a second', async (_, signal, rest, ending) => {
  const { start, path, folder } = sandbox();
  const { child, exited } = start(family(rest), { env: { TMPDIR: folder } });
  const pids = await pidsIn(path('pids'), PIDS);
  expect(pids.filter(runs)).toHaveLength(PIDS);
  child.kill(signal);
  expect(await exited).toMatchObject(ending);
  await gone(pids, 1000);
  await until(() => !readdirSync(folder).some((name) => name.startsWith('clpr-')));
  await until(() => readdirSync(path('.clpr')).length === 1);
});

test('on a terminal, Ctrl-Z stops everything, fg resumes it, and Ctrl-C ends it', async () => {
  const { write, path, folder } = sandbox();
  write('main.mjs', family());
  const shell = await shellOnTerminal(folder);
  shell.type('node main.mjs\n');
  const pids = await pidsIn(path('pids'), PIDS);
  // The system does not stop a group that has lost its leader, as the first command's has.
  const stoppable = pids.slice(1);
  for (let round = 0; round < 2; round++) {
    shell.type(CTRL_Z);
    await until(() => stoppable.every((pid) => stateOf(pid) === 'T'));
    await until(() => shell.output.stdout.split('Stopped').length > round + 1);
    shell.type('fg\n');
    await until(() => stoppable.every((pid) => runs(pid) && stateOf(pid) !== 'T'));
  }
  shell.type(CTRL_C);
  await gone(pids);
  shell.type('echo status=$?\n');
  await shell.printed('status=130');
});

test.each([
  ['stdin', `{ stdin: 'inherit' }`, ''],
  ['/dev/tty', '{ terminal: true }', '</dev/tty'],
])('a command reads the keyboard through %s', async (_, options, redirect) => {
  const { write, path, folder } = sandbox();
  const argv = `['sh', '-c', 'sleep 600 >/dev/null 2>&1 & echo $! > pids; read line ${redirect}; echo "got:$line"']`;
  write('main.mjs', script(`console.log((await c.exec(${argv}, ${options})).stdout);`));
  const shell = await shellOnTerminal(folder);
  shell.type('node main.mjs\n');
  const pids = await pidsIn(path('pids'));
  shell.type('hello\n');
  await shell.printed('got:hello');
  await gone(pids);
});

test('a program with its own SIGINT handler gets to drain', async () => {
  const { write, path, folder } = sandbox();
  write(
    'main.mjs',
    script(`
      c.onShutdown(() => console.log('cleaned'));
      process.once('SIGINT', () => fs.writeFileSync('release', ''));
      const argv = ['sh', '-c', 'echo $$ > pids; until [ -e release ]; do sleep 0.01; done; echo drained'];
      console.log((await c.exec(argv)).stdout.trim());`),
  );
  const shell = await shellOnTerminal(folder);
  shell.type('node main.mjs; echo status=$?\n');
  await pidsIn(path('pids'));
  shell.type(CTRL_C);
  await shell.printed('drained\r\ncleaned\r\nstatus=0');
});

test.each([
  ['SIGINT', '', { signal: 'SIGINT' }, ['late SIGINT', 'early']],
  ['SIGTERM', '', { signal: 'SIGTERM' }, ['late SIGTERM', 'early']],
  ['SIGUSR2', 'clearInterval(timer)', { code: 0 }, ['late undefined', 'early']],
  [
    'SIGUSR2',
    'clearInterval(timer); process.on("beforeExit", () => {}).once("beforeExit", () => sleep(20).then(() => note("more")))',
    { code: 0 },
    ['more', 'late undefined', 'early'],
  ],
  ['SIGUSR2', 'process.exit(4)', { code: 4 }, ['early']],
])('onShutdown runs once, newest first, after %s %s', async (signal, rest, ending, log) => {
  const { start, path } = sandbox();
  const { child, closed, printed, output } = start(
    script(`
      const note = (line) => fs.appendFileSync('log', line + '\\n');
      c.onShutdown(() => note('early'));
      c.onShutdown(() => note('called off'))();
      c.onShutdown(async (signal) => { await sleep(5); note('late ' + signal); });
      const timer = setInterval(() => {}, 1000);
      process.on('SIGUSR2', () => { ${rest} });
      console.log((await c.tempDir()).path);`),
  );
  await printed('\n');
  child.kill(signal);
  expect(await closed).toMatchObject({ ...ending, stderr: '' });
  expect(linesOf(path('log'))).toEqual(log);
  expect(existsSync(output.stdout.trim())).toBe(false);
});

test('a clean-up that throws is reported, and the others still run', async () => {
  const { stdout, stderr, code } = await sandbox().run(
    script(`c.onShutdown(() => console.log('ran')); c.onShutdown(() => { throw new Error('broken'); });`),
  );
  expect([stdout, code]).toEqual(['ran\n', 1]);
  expect(stderr).toContain('broken');
});
