import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI } from './support/cli.js';
import { launch, range, until } from './support/sandbox.js';
import { withStatus } from './support/status.js';
import { CTRL_C, CTRL_Z, onTerminal, shellOnTerminal, withScreen } from './support/terminal.js';

const DOWN = '\x1b[B';

const open = (box) =>
  withScreen(
    onTerminal([process.execPath, CLI, 'top'], { cwd: box.folder, env: { ...box.env, TERM: 'xterm' } }),
  );

test('with no work it says so, and shows a batch when one starts', async () => {
  const box = withStatus();
  const top = open(box);
  await top.shows('No work is running.');
  top.type(`sf${DOWN}`);
  const { child } = box.each(['ok', 'bad', 'stuck']);
  await top.shows(new RegExp(`clpr each sh.* ${child.pid} +1 running +█{8}░{4} +2/3 +1 `));
  await top.shows(/WORKER.*TASK\n.*\ds +sh -c/);
  box.write('stuck', '');
  await top.shows('No work is running.');
});

test('f opens the failures as text, and Esc closes them', async () => {
  const box = withStatus();
  const names = ['bad\x1b]0;title\x07\x1b[2J', ...range(15).map((index) => `bad${index}`), 'stuck'];
  box.begin(
    ['run', 'work.mjs', 'work', '-j1'],
    names.map((name) => `${JSON.stringify({ name })}\n`).join(''),
  );
  const top = open(box);
  await top.shows(/16\/17 +16/);
  top.type('f');
  await top.shows('RangeError: bad14 is out of range');
  top.type('\x1b[F');
  await top.shows('RangeError: bad\\u001b]0;title\\u0007\\u001b[2J is out of range');
  expect(top.output.stdout).not.toContain('\x1b]');
  top.type('\x1b');
  await top.shows('WORKER');
});

test('s asks first, and y stops the selected batch alone', async () => {
  const box = withStatus();
  const first = box.each(['first']);
  await box.published();
  const second = box.begin(['run', 'work.mjs', 'work'], '"second"\n');
  const top = open(box);
  await top.shows('1 of 2');
  top.type('s');
  await top.shows(/Stop clpr each .*\? \(y\/n\)/);
  top.type(`n${DOWN}s`);
  await top.shows('Stop clpr run work.mjs work? (y/n)');
  top.type('y');
  expect((await second.closed).signal).toBe('SIGINT');
  box.write('first', '');
  expect((await first.closed).code).toBe(0);
});

test('y after the batch in question has ended stops no other', async () => {
  const box = withStatus();
  box.each(['first']);
  await box.published();
  const second = box.begin(['run', 'work.mjs', 'work'], '"second"\n');
  const top = open(box);
  await top.shows('1 of 2');
  top.type('s');
  await top.shows('(y/n)');
  box.write('first', '');
  await top.shows(/^NAME.*\nclpr run/);
  top.type('y');
  await top.shows('It had already ended');
  box.write('second', '');
  expect((await second.closed).code).toBe(0);
});

test('stopping signals no pid, even one that a status names', async () => {
  const box = withStatus();
  const batch = box.each(['stuck']);
  const status = await box.published();
  batch.child.kill();
  await batch.closed;
  const bystander = launch(['sleep', '600']);
  const from = { ...status.process, namespace: 'another' };
  box.plant('1-aaaaaa', { ...status, pid: bystander.child.pid, process: from, updatedAt: Date.now() });
  const top = open(box);
  await top.shows('clpr each');
  top.type('sy');
  await top.shows('Asked to stop');
  bystander.child.kill('SIGUSR2');
  expect((await bystander.exited).signal).toBe('SIGUSR2');
});

test('it lists the jobs of .clpr, shows why one failed, and stops one', async () => {
  const box = withStatus();
  const start = async (name) =>
    (await box.begin(['start', 'work.mjs', 'work', `"${name}"`]).closed).stdout.trim();
  const [bad, stuck] = [await start('bad'), await start('stuck')];
  try {
    const top = open(box);
    await top.shows(/job work +\d+ +running.*\njob work +\d+ +failed/);
    top.type('\x1b[F');
    await top.shows(`Job ${bad}: RangeError: bad is out of range`);
    top.type('ksy');
    await top.shows(/job work +\d+ +killed/);
  } finally {
    await box.begin(['kill', stuck]).closed;
  }
});

test('a damaged status is a message on the screen', async () => {
  const box = withStatus();
  box.plant('1-aaaaaa', '{');
  await open(box).shows(/No work is running.*Skipped .*damaged/s);
});

test('wide characters keep the columns in line, at every size', async () => {
  const box = withStatus();
  box.begin(['each', '--', 'sh', '-c', 'sleep 600 # 写真を縮小する、とても長い名前のコマンド'], 'a\n');
  await box.published();
  box.begin(
    ['each', '--', 'sh', '-c', 'sleep 600 # e\u0301 and a plain name that is just as long as that'],
    'a\n',
  );
  const top = open(box);
  await top.shows('1 of 2');
  const columnOf = (row, character) => {
    const line = top.emulator.buffer.active.getLine(row);
    return range(top.emulator.cols).findIndex((column) => line.getCell(column).getChars() === character);
  };
  for (const [rows, columns] of [
    [30, 160],
    [12, 81],
    [13, 80],
    [6, 41],
    [7, 30],
    [24, 100],
  ]) {
    top.resize(rows, columns);
    // The footer is drawn last, and on the last line.
    await until(
      () =>
        top.lines().findIndex((line) => line.startsWith('q quit')) === rows - 1 &&
        /0\/1/.test(top.lines()[2]),
    );
    await expect.poll(() => [columnOf(1, '/') - columnOf(2, '/'), columnOf(1, '/') > 0]).toEqual([0, true]);
  }
});

test('a window of one cell does not end it', async () => {
  const box = withStatus();
  box.each(['bad写', 'stuck写']);
  const top = open(box);
  await top.shows('1/2');
  top.resize(1, 1);
  // The emulator has two columns at least.
  await top.shows(/^….?$/);
  top.type('f');
  top.resize(9, 1);
  await top.shows(/\n….?$/);
  top.resize(24, 100);
  await top.shows('exited with code 3');
});

test('a long list scrolls to keep the selection in view', async () => {
  const box = withStatus();
  box.each(['stuck']);
  const status = await box.published();
  for (const index of range(40))
    box.plant(`1-aaaa${index + 10}`, {
      ...status,
      name: `copy ${index}`,
      startedAt: status.startedAt + 1 + index,
    });
  const top = open(box);
  await top.shows('1 of 41');
  expect(top.lines().join()).not.toContain('copy 39');
  top.type('\x1b[F');
  await top.shows(/copy 39.*41 of 41/s);
});

const ENDINGS = {
  q: (top) => top.type('q'),
  'Ctrl-C': (top) => top.type(CTRL_C),
  SIGTERM: (_, pid) => process.kill(pid, 'SIGTERM'),
};

test.each(Object.keys(ENDINGS))('%s leaves the terminal as it was', async (ending) => {
  const box = withStatus();
  const line = `stty -g > before; echo earlier; sh -c 'echo $$ > pid; exec "$@"' sh "$@"; stty -g | cmp - before && echo same modes`;
  const options = { cwd: box.folder, env: { ...box.env, TERM: 'xterm' } };
  const top = withScreen(onTerminal(['sh', '-c', line, 'sh', process.execPath, CLI, 'top'], options));
  await top.shows('No work');
  expect(top.emulator.buffer.active.type).toBe('alternate');
  ENDINGS[ending](top, Number(readFileSync(box.path('pid'), 'utf8')));
  await top.shows(/^earlier\n.*same modes/s);
  expect([top.emulator.buffer.active.type, top.emulator.modes.wraparoundMode]).toEqual(['normal', true]);
  expect(top.output.stdout.lastIndexOf('\x1b[?25h')).toBeGreaterThan(
    top.output.stdout.lastIndexOf('\x1b[?25l'),
  );
});

test('Ctrl-Z gives the terminal back, and fg takes it again', async () => {
  const box = withStatus();
  const shell = withScreen(await shellOnTerminal(box.folder));
  shell.type(`TERM=xterm CLPR_MONITOR_DIR=status node '${CLI}' top\n`);
  await shell.shows('No work');
  shell.type(CTRL_Z);
  await shell.shows('Stopped');
  expect(shell.emulator.buffer.active.type).toBe('normal');
  shell.type('fg\n');
  await shell.shows('No work');
  shell.type('q');
  await shell.shows(/ready>\s*$/);
});
