import { chmodSync, mkdirSync, readdirSync } from 'node:fs';
import { lockOwner, withLock } from 'clpr';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { pidsIn, runs } from './support/processes.js';
import { onTerminal } from './support/terminal.js';

async function startHeld({ clpr, path }) {
  const id = (await clpr(['start', 'tasks.mjs', 'hold', '3'])).stdout.trim();
  const [pid] = await pidsIn(path('pids'));
  onTestFinished(() => void (runs(pid) && process.kill(pid, 'SIGKILL')));
  return { id, pid };
}

test('a started job can be listed, followed and waited for', async () => {
  const cli = withCli();
  const { clpr, begin, write } = cli;
  const { id, pid } = await startHeld(cli);
  expect(JSON.parse((await clpr(['ps', '--json'])).stdout)).toMatchObject([
    { id, pid, action: 'hold', status: 'running' },
  ]);
  expect(await clpr(['wait', id, '--timeout', '10'])).toMatchObject({ code: 1, stdout: '' });
  const [following, waiting] = [begin(['logs', '-f', id]), begin(['wait', id])];
  await following.printed('holding');
  write('release', '');
  expect(await following.closed).toMatchObject({ stdout: 'loading\nholding\nreleased\n', code: 0 });
  expect(await waiting.closed).toMatchObject({ stdout: '3\n', code: 0 });
  expect(JSON.parse((await clpr(['wait', id, '--json'])).stdout)).toMatchObject({
    status: 'done',
    result: 3,
  });
});

test('clean removes only ended jobs, and kill ends one', async () => {
  const cli = withCli();
  const { clpr, write, path } = cli;
  const { id, pid } = await startHeld(cli);
  const failed = (await clpr(['start', 'tasks.mjs', 'add'])).stdout.trim();
  expect(await clpr(['wait', failed])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('TypeError'),
  });
  write('.clpr/notes/job', 'mine');
  write('.clpr/000000000-000000/job', 'mine too');
  const others = ['.gitignore', '000000000-000000', 'notes'];
  await clpr(['clean']);
  expect(readdirSync(path('.clpr')).sort()).toEqual([...others, id].sort());
  expect((await clpr(['kill', id])).code).toBe(0);
  expect([runs(pid), (await clpr(['ps'])).stdout]).toEqual([false, expect.stringContaining('killed')]);
  await clpr(['clean']);
  expect(readdirSync(path('.clpr')).sort()).toEqual(others);
});

test('names are escaped, ids stay inside, and an open database is refused', async () => {
  const { clpr, path } = withCli();
  const id = (await clpr(['start', 'tasks.mjs', 'evil\n\x1b[2J/../name', '--database', 'db'])).stdout.trim();
  await clpr(['wait', id, '--database', 'db']);
  expect((await clpr(['ps', '--database', 'db'])).stdout.split('\n')[1]).toContain(
    'evil\\n\\u001b[2J/../name',
  );
  expect((await clpr(['logs', `../db/${id}`])).code).toBe(2);
  mkdirSync(path('.clpr'));
  chmodSync(path('.clpr'), 0o777);
  expect(await clpr(['ps'])).toMatchObject({ code: 2, stderr: expect.stringContaining('chmod 700') });
});

test('lock runs a command under the lock, and exits as it does', async () => {
  const { clpr, begin, path } = withCli();
  const holder = begin([
    'lock',
    'file',
    '--',
    'sh',
    '-c',
    'trap "echo bye; exit 7" TERM; echo held; while :; do sleep 0.01; done',
  ]);
  await holder.printed('held');
  expect(lockOwner(path('file'))).toBe(holder.child.pid);
  holder.child.kill('SIGTERM');
  expect(await holder.closed).toMatchObject({ code: 7, stdout: 'held\nbye\n' });
  const refused = await withLock(path('file'), () =>
    clpr(['lock', 'file', '--timeout', '0', '--', 'echo', 'ran']),
  );
  expect(refused).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(`process ${process.pid}`),
  });
  expect(await clpr(['lock', 'file', '--', 'cat'], 'through')).toMatchObject({ code: 0, stdout: 'through' });
});

test('a started job can use states', async () => {
  const { clpr } = withCli();
  const id = (await clpr(['start', 'tasks.mjs', 'useState'])).stdout.trim();
  expect((await clpr(['wait', id])).stdout).toBe('"from a state"\n');
});

test('a command under a lock can prompt on the terminal, whatever its stdin is', async () => {
  const argv = [
    'sh',
    '-c',
    ': | "$@"',
    'sh',
    process.execPath,
    CLI,
    'lock',
    'file',
    '--',
    'sh',
    '-c',
    'echo ask; read a </dev/tty; echo got:$a',
  ];
  const screen = onTerminal(argv, { cwd: withCli().folder });
  await screen.printed('ask');
  screen.type('word\n');
  expect(await screen.closed).toMatchObject({ code: 0, stdout: expect.stringContaining('got:word') });
});
