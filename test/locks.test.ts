import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { appendFile, readFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { lock, lockOwner, lockSync, newLocker, tryLock, withLock, writeFileAtomic } from 'clpr';
import { expect, test } from 'vitest';
import { linesOf, linux, pidsIn, runs } from './support/processes.js';
import { failure, launch, range, sandbox, script, until } from './support/sandbox.js';

function isFree(path, options?) {
  const held = tryLock(path, options);
  held?.release();
  return held !== undefined;
}

test('ten processes append under withLock, by read, change and atomic write', async () => {
  const { write, folder } = sandbox();
  const file = write('lines', '');
  const main = write(
    'main.mjs',
    script(`for (let i = 0; i < 5; i++) await c.withLock('lines', async () =>
      c.writeFileAtomic('lines', await fs.promises.readFile('lines', 'utf8') + process.argv[2] + i + '\\n'));`),
  );
  await Promise.all(
    range(10).map((n) => launch([process.execPath, main, String(n)], { cwd: folder }).closed),
  );
  expect(linesOf(file).sort()).toEqual(range(10).flatMap((n) => range(5).map((i) => `${n}${i}`)));
});

test('readers overlap, and a writer waits for the last of them', async () => {
  const file = sandbox().path('file');
  const readers = [await lock(file, { shared: true }), await lock(file, { shared: true })];
  const events = [];
  const writing = withLock(file, () =>
    events.push(['write', lockOwner(file), isFree(file, { shared: true })]),
  );
  expect(lockOwner(file)).toBeUndefined();
  for (const reader of readers) {
    await readFile(import.meta.filename);
    events.push('release');
    reader[Symbol.dispose]();
  }
  await writing;
  expect(events).toEqual(['release', 'release', ['write', process.pid, false]]);
});

test('50 waiters in one process, each doing file I/O, finish in order', async () => {
  const file = sandbox().path('file');
  await Promise.all(range(50).map((n) => withLock(file, () => appendFile(file, `${n}\n`))));
  expect(linesOf(file).map(Number)).toEqual(range(50));
});

test('a holder that blocks its event loop keeps the lock, and its death frees exactly one waiter', async () => {
  const { start, path } = sandbox();
  const holder = start(script(`await c.lock('file'); console.log('held'); for (;;);`));
  await holder.printed('held');
  const source = script(`const asked = c.lock('file'); console.log('waiting'); await asked;
    fs.appendFileSync('winners', process.pid + '\\n'); await sleep(1e6);`);
  const waiters = range(3).map((n) => start(source, { name: `waiter${n}.mjs` }));
  await Promise.all(waiters.map(({ printed }) => printed('waiting')));
  const error = await failure(lock(path('file'), { timeout: 50 }));
  expect(error).toMatchObject({ code: 'CLPR_TIMEOUT', pid: holder.child.pid });
  expect(linesOf(path('winners'))).toEqual([]);

  holder.child.kill('SIGKILL');
  const [winner] = await pidsIn(path('winners'));
  expect(await failure(lock(path('file'), { timeout: 100 }))).toMatchObject({ pid: winner });
  expect(linesOf(path('winners'))).toHaveLength(1);
});

test('a waiter that timed out or was aborted never takes the lock, and those behind it do', async () => {
  const file = sandbox().path('file');
  const held = await lock(file);
  const controller = new AbortController();
  const never = () => expect.unreachable();
  const quitters = [{ timeout: 20 }, { signal: controller.signal }, { timeout: 0 }].map((options) =>
    failure(withLock(file, never, options)),
  );
  const patient = withLock(file, () => 'mine');
  expect((await quitters[0]).code).toBe('CLPR_TIMEOUT');
  controller.abort('enough');
  expect([await quitters[1], (await quitters[2]).code]).toEqual(['enough', 'CLPR_TIMEOUT']);
  held.release();
  expect(await patient).toBe('mine');
  expect(isFree(file)).toBe(true);
  expect(await failure(lock(file, { signal: controller.signal }))).toBe('enough');
});

test.runIf(linux)('flock(1) and clpr exclude each other', async () => {
  const { path } = sandbox();
  const options = { lockFile: path('other') };
  const tryFlock = () => spawnSync('flock', ['-n', path('other'), 'true']).status;
  expect([await withLock(path('file'), tryFlock, options), tryFlock()]).toEqual([1, 0]);
  const flock = launch(['flock', path('file.lock'), 'sh', '-c', 'echo held; read line'], { input: null });
  await flock.printed('held');
  expect([isFree(path('file')), lockOwner(path('file'))]).toEqual([false, flock.child.pid]);
  flock.child.stdin.end();
  (await lock(path('file'))).release();
});

test('every spelling of a path is one lock, which survives an atomic replace', async () => {
  const { path } = sandbox();
  mkdirSync(path('a/b'), { recursive: true });
  symlinkSync('a/b', path('deep'));
  symlinkSync('a/file', path('link'));
  const file = path('a/file');
  const spellings = [path('link'), `${path('deep')}/../file`, relative('.', file), new URL(`file://${file}`)];
  await withLock(file, async () => {
    expect(spellings.filter((spelling) => isFree(spelling))).toEqual([]);
    await writeFileAtomic(file, 'new');
    expect(spellings.filter((spelling) => isFree(spelling))).toEqual([]);
  });
  await withLock(path('a/b'), () =>
    expect([isFree(`${path('deep')}/`), isFree(`${path('a/b')}/.`)]).toEqual([false, false]),
  );
  expect((await failure(lock(path('nowhere/file')))).message).toMatch(/nowhere.*make the folder/);
});

test('no child inherits a lock', async () => {
  const { start, path } = sandbox();
  const { child, exited } = start(
    script(`
      import { spawn } from 'node:child_process';
      await c.lock('file');
      fs.writeFileSync('pid', spawn('sleep', ['600'], { stdio: 'ignore' }).pid + '\\n');`),
  );
  const [pid] = await pidsIn(path('pid'));
  child.kill('SIGKILL');
  await exited;
  const seen = [runs(pid), isFree(path('file'))];
  process.kill(pid);
  expect(seen).toEqual([true, true]);
});

test('lockSync times out, refuses to wait for its own thread, and passes a waiter here', async () => {
  const { start, path } = sandbox();
  const file = path('file');
  await withLock(file, () => {
    expect(() => lockSync(file, { timeout: 10 })).toThrow(/this very process/);
    expect(() => lockSync(file)).toThrow(/would wait for ever/);
  });
  const holder = start(script(`await c.lock('file'); console.log('held'); await sleep(1e6);`));
  await holder.printed('held');
  const waiting = withLock(file, () => 'later');
  holder.child.kill('SIGKILL');
  lockSync(file).release();
  expect(await waiting).toBe('later');
});

test('a locker holds several locks, and frees those it holds or waits for', async () => {
  const { path } = sandbox();
  const [a, b, c] = ['a', 'b', 'c'].map(path);
  const locker = newLocker();
  for (const file of [a, b, a]) await locker.lock(file);
  expect([locker.unlock(a), locker.unlock(a), isFree(a), isFree(b)]).toEqual([true, false, true, false]);
  const held = await lock(c);
  const waiting = failure(locker.lock(c));
  expect((await failure(locker.lock(c, { timeout: 5 }))).code).toBe('CLPR_TIMEOUT');
  locker.free();
  held.release();
  expect((await waiting).code).toBe('CLPR_CLOSED');
  await until(() => isFree(b) && isFree(c));
});
