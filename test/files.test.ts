import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tempDir, writeFileAtomic } from 'clpr';
import { expect, test } from 'vitest';
import { failure, range, sandbox, script, until } from './support/sandbox.js';

test('writeFileAtomic keeps the mode, and follows a link even to a missing file', async () => {
  const { write, path } = sandbox();
  write('data/file', 'old', 0o751);
  symlinkSync('data/file', path('link'));
  symlinkSync('data/new', path('dangling'));
  await writeFileAtomic(path('link'), 'née');
  await writeFileAtomic(path('dangling'), Buffer.from('bytes'), { mode: 0o600 });
  expect(['data/file', 'data/new'].map((name) => readFileSync(path(name), 'utf8'))).toEqual(['née', 'bytes']);
  expect(['data/file', 'data/new'].map((name) => statSync(path(name)).mode & 0o777)).toEqual([0o751, 0o600]);
  expect(lstatSync(path('link')).isSymbolicLink()).toBe(true);
  expect(readdirSync(path('data')).sort()).toEqual(['file', 'new']);
});

test('writes to one file land in the order of their calls', async () => {
  const file = sandbox().path('x'.repeat(255));
  await Promise.all(range(20).map((n) => writeFileAtomic(file, String(n).repeat((20 - n) * 1000))));
  expect(readFileSync(file, 'utf8')).toBe('19'.repeat(1000));
});

test('a write that fails or is killed leaves the old content and no draft', async () => {
  const { write, path, start } = sandbox();
  const file = write('data/file', 'old');
  const broken = new Error('broken');
  function* parts() {
    yield 'half';
    throw broken;
  }
  expect(await failure(writeFileAtomic(file, parts()))).toBe(broken);
  for (const target of [path('data'), path('nowhere/file')])
    expect(await failure(writeFileAtomic(target, 'new'))).toMatchObject({ code: 'CLPR_INVALID_ARGUMENT' });

  const { child, printed } = start(
    script(
      `await c.writeFileAtomic('data/file', (async function* () { yield 'half'; console.log('now'); await sleep(1e6); })());`,
    ),
  );
  await printed('now');
  expect(readdirSync(path('data'))).toHaveLength(2);
  child.kill('SIGKILL');
  await until(() => readdirSync(path('data')).length === 1);
  expect(readFileSync(file, 'utf8')).toBe('old');
});

test('a temporary folder is private, and its removal follows no link', async () => {
  const { folder, write, path } = sandbox();
  const kept = write('outside/kept', '');
  const dir = await tempDir({ parent: folder, prefix: 'work-' });
  expect(dir.path.startsWith(path('work-'))).toBe(true);
  expect(statSync(dir.path).mode & 0o777).toBe(0o700);
  writeFileSync(`${dir.path}/file`, '');
  symlinkSync(path('outside'), `${dir.path}/link`);
  await dir[Symbol.asyncDispose]();
  expect([existsSync(dir.path), existsSync(kept)]).toEqual([false, true]);
  expect((await failure(tempDir({ prefix: '../up' }))).code).toBe('CLPR_INVALID_ARGUMENT');
});

test.runIf(process.getuid() === 0)('a write by a member of the group keeps the group', async () => {
  const { stdout, stderr } = await sandbox().run(
    script(`
      await c.writeFileAtomic('notes', 'old');
      fs.chmodSync('.', 0o777);
      fs.chownSync('notes', 50_001, 50_003);
      process.setgroups([50_003]);
      process.setegid(50_002);
      process.seteuid(50_002);
      await c.writeFileAtomic('notes', 'new');
      console.log(fs.statSync('notes').gid);`),
  );
  expect(stdout, stderr).toBe('50003\n');
});
