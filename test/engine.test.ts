// The command engine, through `clpr each`.

import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Spool, Storage } from '../lib/cli/engine/spool.js';
import { CLI, withCli } from './support/cli.js';
import { gone, linesOf, linux, pidsIn } from './support/processes.js';
import { launch, range, until } from './support/sandbox.js';
import { onTerminal } from './support/terminal.js';

const lines = (count) =>
  range(count)
    .map((n) => `${n}\n`)
    .join('');
const each = (flags, script) => ['each', '-q', ...flags, '--', 'sh', '-c', script, 'sh', '{}'];
const WAIT_FOR_GO = 'until [ -e go ]; do sleep 0.02; done';

/** Runs a line of bash, in which `clpr` is the command line. */
const bash = ({ folder }, line, options = {}) =>
  launch(['bash', '-c', `clpr() { "${process.execPath}" "${CLI}" "$@"; }; ${line}`], {
    cwd: folder,
    ...options,
  });

test('spools return what they were given, across memory and the file', () => {
  const sizes = fc.constantFrom(1, 4095, 4096, 65_535, 65_536, 65_537, 9_000_000);
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(2), fc.option(sizes, { freq: 3 })), { minLength: 8, maxLength: 14 }),
      (steps) => {
        const storage = new Storage();
        const spools = range(3).map(() => ({
          spool: new Spool(storage),
          given: createHash('md5'),
          got: createHash('md5'),
        }));
        for (const [at, [which, size]] of steps.entries()) {
          const { spool, given, got } = spools[which];
          if (size) {
            const bytes = Buffer.alloc(size, `${at} step `);
            given.update(bytes);
            spool.append(bytes);
          } else if (spool.size > 0) got.update(spool.shift());
        }
        for (const { spool, given, got } of spools) {
          while (spool.size > 0) got.update(spool.shift());
          expect(got.digest('hex')).toBe(given.digest('hex'));
        }
        storage.close();
      },
    ),
    { seed: 14, numRuns: 30 },
  );
});

describe('output', () => {
  test.each(['-j1', '-j2'])('of the oldest command is printed as it comes, with %s', async (jobs) => {
    const { begin, write } = withCli();
    const run = begin(each([jobs], `echo out $1; echo err $1 >&2; ${WAIT_FOR_GO}`), '0\n1\n');
    await until(() => run.output.stdout && run.output.stderr);
    expect(run.output).toEqual({ stdout: 'out 0\n', stderr: 'err 0\n' });
    write('go', '');
    expect((await run.closed).stdout).toBe('out 0\nout 1\n');
  });

  test('of an attempt that is retried is dropped', async () => {
    const { clpr } = withCli();
    const script = 'if [ -e tried ]; then echo second; else touch tried; echo first; exit 1; fi';
    expect((await clpr(each(['--retries', '1'], script), 'a\n')).stdout).toBe('second\n');
  });

  test('that is larger than memory holds waits behind a slow command, in order, and leaves no file', async () => {
    const box = withCli();
    box.write('tmp/.keep', '');
    box.write(
      'item',
      `#!/bin/sh\n[ $1 = 0 ] && until [ -e done3 ]; do sleep 0.02; done\nyes $1 | head -c 20000000; touch done$1`,
      0o755,
    );
    const { stdout } = await bash(box, 'seq 0 3 | TMPDIR=tmp clpr each -q -j2 ./item | uniq -c').closed;
    expect(stdout.trim().split(/\s+/)).toEqual(range(4).flatMap((n) => ['10000000', `${n}`]));
    expect(readdirSync(box.path('tmp'))).toEqual(['.keep']);
  });

  test('a slow first command does not hold up thousands of others', async () => {
    const { clpr } = withCli();
    const script = `[ $1 = 0 ] && ${WAIT_FOR_GO}; [ $1 = 2499 ] && : > go; echo $1`;
    expect((await clpr(each(['-j2'], script), lines(2500))).stdout).toBe(lines(2500));
  });

  test('on one pipe, stderr never overtakes stdout behind a slow reader', async () => {
    const box = withCli();
    box.write('item', '#!/bin/sh\nyes $1 | head -c 300000 >&$(($1 % 2 + 1))', 0o755);
    const { stdout } = await bash(box, 'seq 6 | clpr each -q -j3 ./item 2>&1 | (sleep 0.3; uniq)').closed;
    expect(stdout).toBe('1\n2\n3\n4\n5\n6\n');
  });

  test('a reader that takes nothing keeps new commands from starting', async () => {
    const { begin, path } = withCli();
    const run = begin(each(['-j1'], 'echo $$ >> pids; head -c 3000000 /dev/zero'), lines(50), {
      stdio: 'pipe',
    });
    run.child.stdout.pause();
    await pidsIn(path('pids'));
    // The signal is handled only after whatever was about to start.
    run.child.kill('SIGTERM');
    expect([(await run.exited).signal, linesOf(path('pids')).length < 5]).toEqual(['SIGTERM', true]);
  });

  test.each([
    ['no room', 'ulimit -f 100;', /largest size allowed.*TMPDIR/],
    ['no folder', 'export TMPDIR=/absent;', /\/absent \(ENOENT\).*TMPDIR/],
  ])(
    'with %s for it to wait in, the batch fails, and finished output is printed',
    async (_, setting, message) => {
      const box = withCli();
      box.write(
        'item',
        '#!/bin/sh\ncase $1 in 0) exec sleep 600;; 1) echo kept;; 2) head -c 30000000 /dev/zero;; esac',
        0o755,
      );
      const { stdout, stderr, code } = await bash(box, `${setting} seq 0 2 | clpr each -q -j2 ./item`).closed;
      expect({ stdout, stderr, code }).toEqual({
        stdout: 'kept\n',
        stderr: expect.stringMatching(message),
        code: 1,
      });
    },
  );

  test('too large for one record is stored in the journal, and printed again', async () => {
    const box = withCli();
    box.write('item', '#!/bin/sh\necho >> runs; seq 2000000; seq 1500000 >&2', 0o755);
    const line = 'echo a | clpr each -q --journal j ./item 2> err | cksum; cksum < err';
    const [first, second] = [await bash(box, line).closed, await bash(box, line).closed];
    const wanted = await bash(box, 'seq 2000000 | cksum; seq 1500000 | cksum').closed;
    expect([first.stdout, second.stdout, linesOf(box.path('runs')).length]).toEqual([
      wanted.stdout,
      wanted.stdout,
      1,
    ]);
  });
});

describe('a signal', () => {
  test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])(
    '%s prints the output that had finished, and ends the rest',
    async (signal) => {
      const { begin, path } = withCli();
      const run = begin(
        each(['-j2'], 'case $1 in 0|4) echo $$ >> pids; exec sleep 600;; esac; echo $1'),
        lines(5),
      );
      const pids = await pidsIn(path('pids'), 2);
      run.child.kill(signal);
      expect(await run.closed).toMatchObject({
        signal,
        stdout: '1\n2\n3\n',
        stderr: expect.stringContaining('3 succeeded'),
      });
      await gone(pids);
    },
  );

  test('does the same for clpr run', async () => {
    const { begin, path, write } = withCli();
    write(
      'plain.mjs',
      `import fs from 'node:fs';
      export default (n) => n % 4 ? n : new Promise(() => fs.appendFileSync('pids', process.pid + '\\n'));`,
    );
    const run = begin(['run', 'plain.mjs', 'default', '-j2', '-q', '--format', 'jsonl'], lines(5));
    await pidsIn(path('pids'), 2);
    run.child.kill('SIGINT');
    expect((await run.closed).stdout).toBe('1\n2\n3\n');
  });

  test('SIGKILL leaves no command', async () => {
    const { begin, path } = withCli();
    const run = begin(each(['-j3'], 'sleep 600 & echo $! >> pids; wait'), lines(9));
    const pids = await pidsIn(path('pids'), 3);
    run.child.kill('SIGKILL');
    await gone(pids);
  });

  test('a hang-up is ignored under nohup', async () => {
    const box = withCli();
    const argv = each([], `echo $PPID > pid; ${WAIT_FOR_GO}; echo $1`);
    const run = launch(['bash', '-c', 'nohup "$@"; true', 'bash', process.execPath, CLI, ...argv], {
      cwd: box.folder,
      input: 'a\n',
    });
    process.kill((await pidsIn(box.path('pid')))[0], 'SIGHUP');
    box.write('go', '');
    expect((await run.closed).stdout).toBe('a\n');
  });
});

describe('starting', () => {
  test('no command starts after a failure with --fail-fast, however quick they are', async () => {
    const { clpr, path } = withCli();
    await clpr(each(['-j1', '--fail-fast'], 'echo $1 >> ran; [ $1 != 200 ]'), lines(400));
    expect(linesOf(path('ran')).length).toBe(201);
  });

  test('quick commands that fail here and there each run once', async () => {
    const { clpr, path } = withCli();
    const { stdout } = await clpr(
      each(['-j3'], 'echo $1 >> ran; echo $1; [ $(($1 % 37)) != 0 ]'),
      lines(600),
    );
    expect([stdout, linesOf(path('ran')).length]).toEqual([lines(600), 600]);
  });

  test('few descriptors lower the width, and fail nothing', async () => {
    const { stdout, code } = await bash(
      withCli(),
      `ulimit -n 64; seq 0 59 | clpr each -q -j200 -- sh -c 'sleep 0.05; echo $1' sh {}`,
    ).closed;
    expect([stdout, code]).toEqual([lines(60), 0]);
  });

  test('so do descriptors that are already in use', async () => {
    const inherit = 'for fd in $(seq 100 199); do eval "exec $fd< /dev/null"; done';
    const line = `${inherit}; ulimit -n 200; seq 0 99 | clpr each -q -j200 -- sh -c 'sleep 0.1; echo $1' sh {}`;
    expect(await bash(withCli(), line).closed).toMatchObject({ stdout: lines(100), code: 0 });
  });

  test('a timeout ends a command whose descendant has left its group with the pipes', async ({ skip }) => {
    if (!linux) skip();
    const { clpr, path } = withCli();
    const { stderr } = await clpr(
      each(['--timeout', '500'], 'setsid sleep 600 & echo $! > pid; wait'),
      'a\n',
    );
    process.kill((await pidsIn(path('pid')))[0]);
    expect(stderr).toContain('timed out');
  });

  test('a script with no #! line is run by sh', async () => {
    const { clpr, write } = withCli();
    write('greet', 'echo "hello $1"', 0o755);
    expect((await clpr(['each', '-q', './greet'], 'a b\n')).stdout).toBe('hello a b\n');
  });

  test('a binary that is not for this machine is not', async () => {
    const { clpr, write, path } = withCli();
    write('alien', Buffer.from('\x7fELF\n: > ran\n'), 0o755);
    const { stderr } = await clpr(['each', '-q', './alien'], 'a\n');
    expect([stderr, existsSync(path('ran'))]).toEqual([expect.stringContaining('Could not start'), false]);
  });

  test.each([':::', '{1}', '{%}', '{2/.}', '{= s/a/b/ =}'])(
    "GNU parallel's %s brings a word of clpr parallel",
    async (word) => {
      const { stdout, stderr } = await withCli().clpr(['each', '-q', 'echo', word], 'a\n');
      expect([stdout, stderr]).toEqual([`${word} a\n`, expect.stringContaining('"clpr parallel"')]);
    },
  );

  test('a count in a regular expression does not', async () => {
    expect((await withCli().clpr(['each', '-q', 'echo', '[0-9]{3}'], 'a\n')).stderr).toBe('');
  });
});

describe('on a terminal', () => {
  const ASK = 'printf "Password: " > /dev/tty; read answer < /dev/tty; echo "got $answer"';
  const start = (line) => {
    const { folder, write, path } = withCli();
    write('list', 'a\n');
    write('ask', `#!/bin/sh\n${ASK}`, 0o755);
    return { path, ...onTerminal(['sh', '-c', `"$0" "$1" ${line}`, process.execPath, CLI], { cwd: folder }) };
  };

  test('a command that prompts fails, with a word of --tty', async () => {
    expect((await start('each -i list ./ask').closed).stdout).toMatch(
      /tried to use the terminal[\s\S]*--tty/,
    );
  });

  test('so does one that exec runs', async () => {
    const { folder, write } = withCli();
    const main = write(
      'main.cjs',
      `require('clpr').exec(['sh', '-c', '${ASK}']).catch((error) => console.log(error.message));`,
    );
    expect((await onTerminal([process.execPath, main], { cwd: folder }).closed).stdout).toContain(
      'set "terminal"',
    );
  });

  test('with --tty it gets its answer, and no bar is drawn over its prompt', async () => {
    const run = start('each --tty -i list ./ask');
    await run.printed('Password: ');
    run.type('secret\n');
    const { stdout } = await run.closed;
    expect([stdout.includes('got secret'), stdout.includes('\x1b[K')]).toEqual([true, false]);
  });

  test.each([
    ['| cat', false],
    ['> out', true],
  ])('with %s, a bar is drawn: %s', async (redirect, drawn) => {
    const run = start(`each -i list echo ${redirect}`);
    expect((await run.closed).stdout.includes('\x1b[K')).toBe(drawn);
  });
});
