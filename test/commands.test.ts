import { spawn as nodeSpawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { exec, isPidAlive, killProcess, pipeline, spawn } from 'clpr';
import { expect, onTestFinished, test } from 'vitest';
import { gone, linux, pidsIn, runs, stateOf } from './support/processes.js';
import { failure, launch, sandbox, script, until } from './support/sandbox.js';

const sh = (source, ...args) => ['sh', '-c', source, 'sh', ...args];

test('exec gives untrimmed output, the exit code and usage', async () => {
  const result = await exec(sh('echo " é "; echo oops >&2'));
  expect(result).toMatchObject({ stdout: ' é \n', stderr: 'oops\n', exitCode: 0, signal: undefined });
  expect(result.usage.wallTime).toBeGreaterThan(0);
  expect(result.usage.maxRss).toBeGreaterThan(0);
});

test('arguments arrive as typed, and a NUL byte is refused', async () => {
  const words = ['"a" \'b\'', ' two  words ', '$(touch x) `id` $HOME *', 'line\nbreak', 'àé 日本', '', '-n'];
  const { stdout } = await exec(['printf', '%s\\0', ...words]);
  expect(stdout.split('\0').slice(0, -1)).toEqual(words);
  const raw = Buffer.from([0xff, 0xe9]);
  expect((await exec(['printf', '%s', raw], { encoding: 'buffer' })).stdout).toEqual(raw);
  for (const call of [
    exec(['echo', 'a\0b']),
    exec(['true'], { env: { A: '\0' } }),
    exec(['true'], { cwd: '\0' }),
  ])
    expect(await failure(call)).toMatchObject({ code: 'CLPR_INVALID_ARGUMENT' });
  expect((await failure(exec('ls -l'))).message).toContain('["ls", "-l"]');
});

test('a failure rejects with its output, unless reject is false', async () => {
  const argv = sh('echo out; echo why >&2; exit 3');
  const fields = { exitCode: 3, stdout: 'out\n', stderr: 'why\n' };
  const error = await failure(exec(argv));
  expect(error).toMatchObject({ code: 'CLPR_COMMAND_FAILED', ...fields });
  expect(error.message).toMatch(/exited with code 3.*\nwhy$/);
  expect(await exec(argv, { reject: false })).toMatchObject(fields);
  expect(await failure(exec(sh('kill -USR1 $$')))).toMatchObject({
    code: 'CLPR_COMMAND_FAILED',
    signal: 'SIGUSR1',
  });
});

test('a failure to start says which part is at fault', async () => {
  const { write, path } = sandbox();
  for (const [call, words] of [
    [() => exec(['no-such-program']), 'not found on PATH'],
    [() => exec(['true'], { cwd: path('nowhere') }), 'nowhere" does not exist'],
    [() => exec([write('plain', 'echo hi')]), 'chmod +x'],
    [() => exec([write('bare', '\0\0\0\0', 0o755)]), 'not a program for this machine'],
    [() => exec(['true'], { stdout: 987 }), 'not open'],
    [() => pipeline([['sleep', '600'], ['no-such-program']]), 'no-such-program'],
    [async () => spawn(['no-such-program']), 'not found on PATH'],
  ]) {
    expect(await failure(call())).toMatchObject({
      code: 'CLPR_START_FAILED',
      message: expect.stringContaining(words),
    });
  }
});

test('env adds to the environment or replaces it, and cwd applies', async () => {
  const { folder } = sandbox();
  const argv = ['/bin/sh', '-c', 'echo "$A:$HOME:$(pwd -P)"'];
  expect((await exec(argv, { env: { A: '1' }, cwd: folder })).stdout).toBe(
    `1:${process.env.HOME}:${folder}\n`,
  );
  expect((await exec(argv, { env: { HOME: undefined }, cwd: '/' })).stdout).toBe('::/\n');
  expect((await exec(['/usr/bin/env'], { env: { A: '1' }, extendEnv: false })).stdout).toBe('A=1\n');
});

test('streams can be merged, dropped, or given a descriptor', async () => {
  const { path, write } = sandbox();
  const argv = sh('cat; echo err >&2; echo out');
  expect(await exec(argv, { stderr: 'stdout' })).toMatchObject({ stdout: 'err\nout\n', stderr: '' });
  expect(await exec(argv, { stdout: 'ignore', stdin: 'pipe' })).toMatchObject({
    stdout: '',
    stderr: 'err\n',
  });
  const [stdin, stdout] = [openSync(write('in', 'in\n'), 'r'), openSync(path('out'), 'w')];
  await exec(argv, { stdin, stdout });
  for (const fd of [stdin, stdout]) closeSync(fd);
  expect(readFileSync(path('out'), 'utf8')).toBe('in\nout\n');
});

test('50 MB go in while 50 MB come out', async () => {
  const input = randomBytes(50e6);
  expect((await exec(['cat'], { input, encoding: 'buffer' })).stdout.equals(input)).toBe(true);
  const child = spawn(['cat']);
  child.stdin.end(input);
  expect(Buffer.concat(await child.stdout.toArray()).equals(input)).toBe(true);
  expect((await child.wait()).exitCode).toBe(0);
});

test('a command may close stdin early', async () => {
  const input = Buffer.alloc(20e6, 'a\n');
  expect((await exec(['head', '-n', '1'], { input })).stdout).toBe('a\n');
  const child = spawn(sh('exec <&-; echo closed'));
  child.stdin.end(input);
  await child.wait();
  expect(await text(child.stdout)).toBe('closed\n');
});

test('input may be a stream, and its failure kills the command before it sees an end', async () => {
  expect((await exec(['cat'], { input: Readable.from(['a', Buffer.from('b')]) })).stdout).toBe('ab');
  const broken = new Error('broken');
  function* input() {
    yield 'part';
    throw broken;
  }
  expect(await failure(exec(['cat'], { input: input() }))).toBe(broken);
});

test('an endless input does not hold off the timeout, and a waiting stream is let go', async () => {
  function* endless() {
    for (;;) yield 'line\n';
  }
  expect((await failure(exec(['wc', '-l'], { input: endless(), timeout: 50 }))).code).toBe('CLPR_TIMEOUT');
  const input = new Readable({ read() {} });
  await exec(['true'], { input });
  expect(input.destroyed).toBe(true);
});

test('output past maxBuffer, and memory past maxMemory, end the command', async () => {
  expect(await failure(exec(['yes'], { maxBuffer: 6 }))).toMatchObject({
    code: 'CLPR_LIMIT',
    stdout: 'y\ny\ny\n',
  });
  expect((await exec(['echo', '12345'], { maxBuffer: 6 })).stdout).toBe('12345\n');
  const hog = [process.execPath, '-e', 'const kept = Buffer.alloc(4e8, 1); setInterval(() => kept, 1000)'];
  expect(await failure(exec(sh('"$@"; :', ...hog), { maxMemory: 2e8 }))).toMatchObject({
    code: 'CLPR_MEMORY_LIMIT',
  });
});

test.each([
  ['has exited', ''],
  ['waits', 'wait'],
  ['ignores SIGTERM', 'trap "" TERM; while :; do sleep 1; done'],
])('a timeout ends children that hold stdout, when their parent %s', async (_, rest) => {
  const argv = sh(`sleep 600 & echo $!; (trap "" TERM; exec sleep 600) & echo $!; ${rest}`);
  const error = await failure(exec(argv, { timeout: 200, killGrace: 100 }));
  expect(error.code).toBe('CLPR_TIMEOUT');
  const pids = error.stdout.trim().split('\n').map(Number);
  expect(pids).toHaveLength(2);
  await gone(pids);
});

test('a command that ended in time is not timed out by a busy parent', async () => {
  const child = spawn(['true'], { timeout: 1 });
  while (child.isAlive());
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  expect((await child.wait()).exitCode).toBe(0);
});

test('an abort kills the command and rejects with its reason', async () => {
  const { path } = sandbox();
  const controller = new AbortController();
  const call = failure(exec(sh('echo $$ > "$1"; sleep 600', path('pid')), { signal: controller.signal }));
  const [pid] = await pidsIn(path('pid'));
  controller.abort('enough');
  expect(await call).toBe('enough');
  expect(runs(pid)).toBe(false);
  expect(await failure(exec(['true'], { signal: controller.signal }))).toBe('enough');
});

test('a spawned command can be waited for, paused, killed and disposed', async () => {
  const child = spawn(sh('sleep 600 & echo $!; wait'));
  const grandchild = Number(await new Promise((done) => child.stdout.once('data', done)));
  expect(await failure(child.wait({ timeout: 10 }))).toMatchObject({ code: 'CLPR_TIMEOUT' });
  child.kill('SIGSTOP');
  await until(() => stateOf(grandchild) === 'T');
  expect([child.isAlive(), child.kill()]).toEqual([true, true]);
  expect(await failure(child.wait())).toMatchObject({ code: 'CLPR_KILLED', signal: 'SIGTERM' });
  await gone(grandchild);
  expect([child.isAlive(), child.kill()]).toEqual([false, false]);

  const other = spawn(['sleep', '600']);
  await other[Symbol.asyncDispose]();
  expect(runs(other.pid)).toBe(false);
});

test('a pipeline joins its stages, fails with any of them, and lets a reader stop early', async () => {
  const counted = await pipeline([['cat'], ['sort'], ['uniq', '-c']], { input: 'b\na\nb\n' });
  expect(counted.stdout.replace(/ +/g, '')).toBe('1a\n2b\n');
  expect(counted.stages).toHaveLength(3);
  expect(await pipeline([['yes'], ['head', '-n', '1']])).toMatchObject({ stdout: 'y\n', exitCode: 0 });
  const error = await failure(pipeline([sh('echo bad >&2; exit 4'), ['sort']]));
  expect(error).toMatchObject({ code: 'CLPR_COMMAND_FAILED', exitCode: 4, stderr: 'bad\n' });
});

test('isPidAlive and killProcess know zombies, trees and bad pids', async () => {
  const { child, output } = launch(sh('sleep 0 & echo $!; sleep 600 & echo $!; exec sleep 600'));
  await until(() => output.stdout.split('\n').length > 2);
  const [zombie, descendant] = output.stdout.split('\n').map(Number);
  onTestFinished(() => void (runs(descendant) && process.kill(descendant)));
  await gone(zombie);
  expect([child.pid, zombie, 0, -1].map(isPidAlive)).toEqual([true, false, false, false]);
  for (const pid of [0, -1, 1.5, '7']) expect(() => killProcess(pid, 0)).toThrow(/whole number/);
  expect(killProcess(zombie, 0)).toBe(false);
  expect(killProcess(child.pid, 'SIGKILL', { tree: true })).toBe(true);
  await gone([child.pid, descendant]);
});

test('child_process keeps its own children beside clpr', async () => {
  const theirs = Array.from({ length: 20 }, () => new Promise((done) => nodeSpawn('false').on('exit', done)));
  await Promise.all(theirs.map(() => exec(['true'])));
  expect(new Set(await Promise.all(theirs))).toEqual(new Set([1]));
});

test('replaceProcess keeps the pid and the streams, and ends the children', async () => {
  const { stdout, code } = await sandbox().run(
    script(`
      try { c.replaceProcess(['no-such-program']); } catch (error) { console.log(error.code); }
      console.log(process.pid, c.spawn(['sleep', '600']).pid);
      c.replaceProcess(['sh', '-c', 'echo $$ $A; exit 5'], { env: { A: 'set' } });`),
  );
  const [error, before, child, after, variable] = stdout.split(/\s/);
  expect([error, after, variable, code]).toEqual(['CLPR_START_FAILED', before, 'set', 5]);
  await gone(Number(child));
});

test('commands and locks work in a worker thread, and end with it', async () => {
  const { stdout, stderr } = await sandbox().run(
    script(`
      import { Worker, isMainThread, parentPort } from 'node:worker_threads';
      import { once } from 'node:events';
      if (isMainThread) {
        const worker = new Worker(new URL(import.meta.url), { env: { ...process.env, A: 'thread' } });
        const [[text, pid]] = await once(worker, 'message');
        const busy = !c.tryLock('file');
        await worker.terminate();
        console.log(text, busy, !!c.tryLock('file'), c.isPidAlive(pid));
      } else {
        await c.lock('file');
        c.lock('file');
        parentPort.postMessage([(await c.exec(['sh', '-c', 'printf $A'])).stdout, c.spawn(['sleep', '600']).pid]);
      }`),
  );
  expect([stdout, stderr]).toEqual(['thread true true false\n', '']);
});

const leaks = `
  const census = () => ['fd', 'task'].map((name) => fs.readdirSync('/proc/self/' + name).length)
    .concat(fs.readFileSync('/proc/self/task/' + process.pid + '/children', 'utf8').trim());`;

test.runIf(linux).each([
  ['native', 10_000],
  ['portable', 1000],
])('with the %s exit watch, %i commands and lock cycles leak nothing', async (watch, count) => {
  const { stdout, stderr } = await sandbox().run(
    script(`${leaks}
      const lane = async (count) => {
        for (let i = 0; i < count; i++) {
          await c.withLock('file', () => undefined);
          if (i % 50 === 0) await c.exec(['no-such-program']).catch(() => {});
          if (i % 50 === 1) await c.withLock('file', () => c.lock('file', { timeout: 0 }).catch(() => {}));
          await (i % 10 ? c.exec(['true']) : c.spawn(['echo', 'unread']).wait());
        }
      };
      await lane(3);
      await sleep(50);
      const before = String(census());
      await Promise.all([lane(${count / 2}), lane(${count / 2})]);
      for (let tries = 0; String(census()) !== before && tries < 500; tries++) await sleep(10);
      console.log(JSON.stringify([before, String(census())]));`),
    { env: { CLPR_EXIT_WATCH: watch } },
  );
  expect(stderr).toBe('');
  const [before, after] = JSON.parse(stdout);
  expect(after).toBe(before);
});

test.runIf(linux)('running out of descriptors at any step gives a clear error, and passes', async () => {
  const { write, folder } = sandbox();
  const main = write(
    'main.mjs',
    script(`${leaks}
      const all = [];
      try { for (;;) all.push(fs.openSync('/dev/null')); } catch {}
      const first = await c.exec(['true']).catch((error) => error);
      for (const fd of all) fs.closeSync(fd);
      if (!/ulimit -n/.test(first.message)) throw first;
      await c.exec(['true']);
      await c.withLock('file', () => c.lock('file', { timeout: 0 }).catch(() => {}));
      const before = String(census());
      const errors = new Set();
      for (let spare = 0; spare < 12; spare++) {
        const hogs = [];
        try { for (;;) hogs.push(fs.openSync('/dev/null')); } catch {}
        for (const fd of hogs.splice(0, spare)) fs.closeSync(fd);
        const note = (error) => errors.add(error.code + ' ' + /ulimit -n/.test(error.message));
        await c.pipeline([['cat'], ['cat']], { input: 'a' }).catch(note);
        await c.withLock('file', () => c.lock('file', { timeout: 0 })).catch(note);
        for (const fd of hogs) fs.closeSync(fd);
      }
      console.log([...errors].sort().join(), String(census()) === before, (await c.exec(['echo', 'again'])).stdout);`),
  );
  const { stdout, stderr } = await launch(sh('ulimit -n 80; exec "$@"', process.execPath, main), {
    cwd: folder,
  }).closed;
  expect(stderr).toBe('');
  expect(stdout).toBe('CLPR_LIMIT true,CLPR_START_FAILED true,CLPR_TIMEOUT false true again\n\n');
});
