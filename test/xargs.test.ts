import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { until } from './support/sandbox.js';
import { onTerminal } from './support/terminal.js';
import { runWith, SHOW } from './support/xargs.js';

test.each(['-J', '--sql', '-0z'])('%s is refused by name before anything runs', async (flag) => {
  expect(await withCli().clpr(['xargs', flag, 'echo'], 'a')).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(`support ${flag.replace('0', '')}.`),
  });
});

test.each([
  ['--help', /^Usage: clpr xargs/],
  ['--version', /^clpr xargs \d/],
])('%s prints and runs nothing', async (flag, stdout) => {
  expect(await withCli().clpr(['xargs', flag, 'false'], 'a')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(stdout),
  });
});

test('a command starts as soon as it is full, and a quote may span two reads', async () => {
  const run = withCli().begin(['xargs', '-n2'], null);
  run.child.stdin.write('a b "c ');
  await run.printed('a b\n');
  run.child.stdin.end(' d"');
  expect((await run.closed).stdout).toBe('a b\nc  d\n');
});

test.each([
  [['sh', '-c', 'exit 255'], 124],
  [['-EEND'], 0],
])('with %j it exits while the input is still open', async (args, code) => {
  const run = withCli().begin(['xargs', '-n1', ...args], null);
  run.child.stdin.write('a END\n');
  expect((await run.closed).code).toBe(code);
});

test('SIGUSR1 lets one more command run', async () => {
  const run = withCli().begin(['xargs', '-n1', 'sh', '-c', 'echo $0; exec sleep 600'], 'a b c');
  await run.printed('a\n');
  run.child.kill('SIGUSR1');
  await run.printed('b\n');
  expect(run.output).toEqual({ stdout: 'a\nb\n', stderr: '' });
});

test('SIGUSR2 lets one command fewer run', async () => {
  const source = 'echo $0; [ $0 -lt 3 ] || { mkdir alone && sleep 0.05 && rmdir alone; }';
  const run = withCli().begin(['xargs', '-P2', '-n1', 'sh', '-c', source], null);
  run.child.stdin.write('1\n');
  await run.printed('1\n');
  run.child.kill('SIGUSR2');
  // Once a later command has run, the signal has been handled.
  run.child.stdin.write('2\n');
  await run.printed('2\n');
  run.child.stdin.end('3 4 5');
  expect((await run.closed).code).toBe(0);
});

test('running commands have different slots', async () => {
  const args = ['-P3', '-n1', '--process-slot-var=SLOT', 'sh', '-c', 'echo $SLOT; exec sleep 600'];
  const { output } = withCli().begin(['xargs', ...args], 'a b c');
  await until(() => output.stdout.length === 6);
  expect(output.stdout.trim().split('\n').sort()).toEqual(['0', '1', '2']);
});

test.each(['-P1', '-P2'])('with a journal and %s, a second run repeats only what failed', async (width) => {
  const { clpr, write, path } = withCli();
  const args = [
    'xargs',
    width,
    '-n1',
    '--journal',
    'done',
    'sh',
    '-c',
    'echo $0 | tee -a ran; [ $0 = a -o -e fixed ]',
  ];
  expect((await clpr(args, 'a b')).code).toBe(123);
  write('fixed', '');
  write('ran', '');
  expect(await clpr(args, 'a b')).toMatchObject({ code: 0, stdout: 'a\nb\n' });
  expect(readFileSync(path('ran'), 'utf8')).toBe('b\n');
});

test('--max-memory kills a command that holds more', async () => {
  const args = ['xargs', '--max-memory', '5M', process.execPath, '-e', 'setInterval(() => {}, 1000)'];
  expect(await withCli().clpr(args, 'a')).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('--max-memory allows'),
  });
});

test('an unreadable input is an error, and runs nothing', async () => {
  expect(await withCli().clpr(['xargs', '-a', '.', 'echo', 'ran'])).toMatchObject({ code: 1, stdout: '' });
});

test.each([
  [18, { stdout: '[0123456789]\n', status: 0 }],
  [17, { stdout: '', status: 1 }],
])('an item of 10 bytes after a program of 6, under -s %i', (size, result) => {
  const { write, folder } = withCli();
  write('show', SHOW, 0o755);
  expect(runWith('clpr', `echo 0123456789 | xargs -s ${size} ./show`, { cwd: folder })).toEqual(result);
});

function xargsOnTerminal(input, args) {
  const box = withCli();
  const argv = ['sh', '-c', `echo ${input} | "$@"`, 'sh', process.execPath, CLI, 'xargs', ...args];
  return { ...box, ...onTerminal(argv, { cwd: box.folder }) };
}

test('-p runs only the commands that are agreed to', async () => {
  const run = xargsOnTerminal('a b c', ['-p', '-n1', 'touch']);
  for (const [name, answer] of Object.entries({ a: 'Yes', b: 'n', c: 'y' })) {
    await run.printed(`touch ${name}?...`);
    run.type(`${answer}\n`);
  }
  await run.closed;
  expect(['a', 'b', 'c'].map((name) => existsSync(run.path(name)))).toEqual([true, false, true]);
});

test.each([
  ['as its stdin, with -o', ['-o'], 'read line'],
  ['by opening it', [], 'read line </dev/tty'],
  ['after -p has asked', ['-op'], 'read line'],
])('a command reads the terminal %s', async (_, flags, read) => {
  const run = xargsOnTerminal('a', [...flags, 'sh', '-c', `echo ready-$0; ${read}; echo got-$line`]);
  if (flags[0] === '-op') await run.printed('?...').then(() => run.type('y\n'));
  await run.printed('ready-a');
  run.type('typed\n');
  expect((await run.closed).stdout).toContain('got-typed');
});
