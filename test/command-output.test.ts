import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { exec, pipeline, spawn } from 'clpr';
import { expect, test } from 'vitest';
import { collect, failure, sandbox, script } from './support/sandbox.js';

const shell = (source) => ['sh', '-c', source];

test.each([
  ['a\n\n', 'a\n'],
  [' a \r\n', ' a '],
  ['a\r', 'a\r'],
  ['', ''],
])('trim makes %j into %j', async (input, stdout) => {
  expect((await exec(['cat'], { input, trim: true })).stdout).toBe(stdout);
});

test('trim applies to the output on an error', async () => {
  const error = await failure(pipeline([['true'], shell('echo a; echo b >&2; exit 1')], { trim: true }));
  expect(error).toMatchObject({ stdout: 'a', stderr: 'b' });
});

test('preferLocal finds the nearest installed program, before those on PATH', async () => {
  const { write, path } = sandbox();
  write('node_modules/.bin/date', '#!/bin/sh\necho far', 0o755);
  write('app/node_modules/.bin/date', '#!/bin/sh\necho near', 0o755);
  write('app/src/file', '');
  expect((await exec(['date'], { cwd: path('app/src'), preferLocal: true })).stdout).toBe('near\n');
  expect((await exec(['date'], { cwd: path('app/src') })).stdout).not.toBe('near\n');
});

test('preferLocal still finds system programs with no PATH', async () => {
  expect((await exec(['true'], { extendEnv: false, preferLocal: true })).exitCode).toBe(0);
});

test('tee shows output while the command runs, and returns it', async () => {
  const run = sandbox().start(
    script(`
      const options = { stdin: 'inherit', stdout: 'tee', stderr: 'tee' };
      const { stdout, stderr } = await c.exec(['sh', '-c', 'echo a; echo b >&2; read x'], options);
      console.log(JSON.stringify([stdout, stderr]));`),
    { input: null },
  );
  await run.printed('a\n');
  run.child.stdin.end('\n');
  expect(await run.closed).toMatchObject({ stdout: 'a\n["a\\n","b\\n"]\n', stderr: 'b\n' });
});

test('tee still returns all the output when the reader of the copy has left', async () => {
  const run = sandbox().start(
    script(
      `console.error((await c.exec(['head', '-c', '3000000', '/dev/zero'], { stdout: 'tee' })).stdout.length);`,
    ),
  );
  run.child.stdout.destroy();
  expect(await run.closed).toMatchObject({ code: 0, stderr: '3000000\n' });
});

test('inactivityTimeout ends a silent command', async () => {
  expect(await failure(exec(['sleep', '600'], { inactivityTimeout: 50 }))).toMatchObject({
    code: 'CLPR_TIMEOUT',
    message: expect.stringContaining('printed nothing for 50 ms'),
  });
});

test.each([
  ['keeps printing', 'while :; do echo >&2; sleep 0.02; done'],
  ['is blocked on an unread pipe', 'yes'],
])('inactivityTimeout spares a command that %s', async (_, source) => {
  const child = spawn(shell(source), { inactivityTimeout: 1000, timeout: 1500 });
  expect((await failure(child.wait())).message).toContain('timed out after 1500 ms');
});

test.each([{ stdout: 'inherit' }, { stderr: 2 }, { stdout: 'ignore', stderr: 'stdout' }])(
  'inactivityTimeout is refused with %j',
  async (options) => {
    expect((await failure(exec(['true'], { ...options, inactivityTimeout: 50 }))).message).toContain("'tee'");
  },
);

test.each([
  ['', []],
  ['\n', ['']],
  ['a\r\n\nb\rc\nlast', ['a', '', 'b\rc', 'last']],
])('lines() splits %j', async (input, lines) => {
  expect(await collect(spawn(['cat'], { input }).lines())).toEqual(lines);
});

test.each([
  ['a character', [0xc3], [0xa9, 0x0a], 'é'],
  ['a CRLF', [0x61, 0x0d], [0x0a], 'a'],
])('lines() joins %s that comes in two reads', async (_, before, after, line) => {
  const child = spawn(['cat']);
  const lines = child.lines();
  child.stdin.write(Buffer.from([0x0a, ...before]));
  await lines.next();
  child.stdin.end(Buffer.from(after));
  expect(await collect(lines)).toEqual([line]);
});

test('leaving the loop over lines() ends the command', async () => {
  const child = spawn(shell('echo a; sleep 600'));
  for await (const _ of child.lines()) break;
  expect(child.isAlive()).toBe(false);
});

test('lines() lets a command finish that has closed its stdout', async () => {
  const { folder, path } = sandbox();
  await collect(spawn(shell('exec >&-; sleep 0.05; touch done'), { cwd: folder }).lines());
  expect(existsSync(path('done'))).toBe(true);
});

test('an unread stderr does not block lines(), and keeps its end', async () => {
  const child = spawn(shell('seq 500000 >&2; echo a'));
  expect(await collect(child.lines())).toEqual(['a']);
  const kept = await text(child.stderr);
  expect([kept.length, kept.slice(-7)]).toEqual([2 ** 16, '500000\n']);
});

test('a stderr that is read beside lines() loses nothing', async () => {
  const child = spawn(shell('head -c 3000000 /dev/zero >&2'));
  const [, stderr] = await Promise.all([collect(child.lines()), text(child.stderr)]);
  expect(stderr.length).toBe(3_000_000);
});

test('lines() throws after the last line of a command that failed', async () => {
  const lines = spawn(shell('echo a; echo $((6 * 7)) >&2; exit 3')).lines();
  expect((await lines.next()).value).toBe('a');
  expect(await failure(lines.next())).toMatchObject({ exitCode: 3, message: expect.stringMatching(/\n42$/) });
});

test('lines() is refused when stdout is no pipe', async () => {
  const child = spawn(['true'], { stdout: 'ignore' });
  expect(() => child.lines()).toThrow('"stdout"');
  await child.wait();
});
