// Containers, sandboxes and terminals, and macOS as far as Linux can stand in for it.

import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { gone, linux, pidsIn } from './support/processes.js';
import { launch, root, sandbox, script, until } from './support/sandbox.js';
import { onTerminal } from './support/terminal.js';

/** The flags with which unshare can make these namespaces here, if any. */
const unshare = (...flags) =>
  [flags, ['--user', '--map-root-user', ...flags]].find(
    (all) => spawnSync('unshare', [...all, 'true']).status === 0,
  );
const asProcessOne = unshare('--pid', '--fork', '--mount-proc', '--kill-child');
const withMounts = unshare('--mount');

const MEMFD_CREATE = { x64: 319, arm64: 279 }[process.arch];
const POOL = `
  const clpr = c.newOrchestrator({ concurrency: 2 });
  const add = (name, callback) => clpr.addAction({ name, callback });`;

test('clpr doctor finds nothing wrong here', async () => {
  const { stdout, code } = await withCli().clpr(['doctor']);
  expect([code, stdout.match(/^ok .{18}/gm).map((line) => line.slice(2).trim())]).toEqual([
    0,
    ['addon', 'spawn', 'exit watch', 'workers', 'shared memory', 'locks', 'states', 'clean-up', 'limits'],
  ]);
});

test('clpr doctor names what fails, and goes on', async () => {
  const { stdout, code } = await withCli().clpr(['doctor', '--json'], '', { env: { TMPDIR: '/absent' } });
  const failed = JSON.parse(stdout).checks.filter(({ ok }) => !ok);
  expect([code, failed.map(({ name }) => name)]).toEqual([1, ['locks', 'clean-up']]);
  expect(failed[0].detail).toContain('/absent');
});

describe.runIf(asProcessOne)('as process 1', () => {
  const onlyChildOf = (pid) => Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 10);
  function start(body) {
    const box = sandbox();
    const run = launch(['unshare', ...asProcessOne, process.execPath, box.write('main.mjs', script(body))], {
      cwd: box.folder,
    });
    return { ...box, ...run, signal: (name) => process.kill(onlyChildOf(run.child.pid), name) };
  }

  test.each([
    ['with a clean-up', 'c.onShutdown(() => {});', 'SIGTERM', 143],
    ['with a clean-up', 'c.onShutdown(() => {});', 'SIGINT', 130],
    ['whose clean-up was unregistered', 'c.onShutdown(() => {})();', 'SIGTERM', 143],
    ['that only imports clpr', '', 'SIGTERM', 143],
    ['that holds a lock', "await c.lock('file');", 'SIGTERM', 143],
    ['that has removed its listener', "process.on('SIGTERM', Date).off('SIGTERM', Date);", 'SIGTERM', 143],
    ['that runs a command', "c.spawn(['sleep', '600']);", 'SIGTERM', 143],
  ])('a program %s ends on a signal', async (_, body, signal, status) => {
    const run = start(`${body} setTimeout(() => {}, 600_000); console.log('ready');`);
    await run.printed('ready');
    run.signal(signal);
    expect((await run.exited).code).toBe(status);
  });

  test('clpr worker ends on a signal while it waits for Redis', async () => {
    const silent = createServer().listen(0, '127.0.0.1').unref();
    await once(silent, 'listening');
    const worker = [CLI, 'worker', 'tasks.mjs', '--redis', `redis://127.0.0.1:${silent.address().port}`];
    const { child, exited } = launch(['unshare', ...asProcessOne, process.execPath, ...worker], {
      cwd: withCli().folder,
    });
    await once(silent, 'connection');
    silent.close();
    process.kill(onlyChildOf(child.pid), 'SIGTERM');
    expect((await exited).code).toBe(143);
  });

  test('a second signal ends a clean-up that never does', async () => {
    const run = start(
      "c.onShutdown(() => sleep(600_000, console.log('cleaning'))); setTimeout(() => {}, 600_000); console.log('ready');",
    );
    await run.printed('ready');
    run.signal('SIGTERM');
    await run.printed('cleaning');
    run.signal('SIGTERM');
    expect((await run.exited).code).toBe(143);
  });

  test("orphans are reaped, and a blocked thread's child is left for it", async () => {
    const { stdout } = await start(`
      import { Worker } from 'node:worker_threads';
      const gate = new Int32Array(new SharedArrayBuffer(4));
      const thread = new Worker(\`const { workerData, parentPort } = require('node:worker_threads');
        require('node:child_process').spawn('sh', ['-c', 'exit 7']).on('exit', (code) => console.log(code));
        parentPort.postMessage(0);
        Atomics.wait(workerData, 0, 0);\`, { eval: true, workerData: gate });
      await new Promise((done) => thread.once('message', done));
      for (let round = 0; round < 2; round++) {
        const orphan = (await c.exec(['sh', '-c', 'sleep 0.1 > /dev/null 2>&1 & echo $!'])).stdout.trim();
        while (fs.existsSync('/proc/' + orphan)) await sleep(20);
      }
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);`).closed;
    expect(stdout).toBe('7\n');
  });
});

test.runIf(withMounts)('a file that is a mount point is named as one', async () => {
  const { write, folder } = sandbox();
  write('file', 'old');
  write(
    'main.mjs',
    script("await c.writeFileAtomic('file', 'new').catch((error) => console.log(error.message));"),
  );
  const argv = [
    'unshare',
    ...withMounts,
    'sh',
    '-c',
    'mount --bind file file && exec "$0" main.mjs',
    process.execPath,
  ];
  expect((await launch(argv, { cwd: folder }).closed).stdout).toContain('mount point');
});

test('states work when TMPDIR is a short link to a long path', async () => {
  const { clpr, path } = withCli();
  mkdirSync(path('long'.repeat(30)));
  symlinkSync(path('long'.repeat(30)), path('t'));
  const { stdout } = await clpr(['run', 'tasks.mjs', 'useState'], '1\n', { env: { TMPDIR: 't' } });
  expect(stdout).toBe('"from a state"\n');
});

test('flags that forbid addons are named', async () => {
  const { stderr } = await sandbox().run(script("await c.exec(['true']);"), { flags: ['--no-addons'] });
  expect(stderr).toMatch(/forbid.*--allow-addons.*--no-addons/);
});

test.runIf(linux).each([
  ['ENOSYS', 38],
  ['EPERM', 1],
])('all works where memfd_create, pidfd_open and close_range give %s', async (_, errno) => {
  const calls = `${MEMFD_CREATE},434,436`;
  const argv = [
    'python3',
    `${root}/test/support/refuse-calls.py`,
    `${errno}`,
    calls,
    process.execPath,
    CLI,
    'doctor',
  ];
  expect(await launch(argv).closed).toMatchObject({ code: 0, stderr: '' });
});

test.runIf(withMounts)('without memfd_create, shared buffers may outgrow /dev/shm together', async () => {
  const { write, folder } = sandbox();
  const main = script(`
    const buffers = [1, 2, 3].map(() => c.sharedBuffer(3 * 2 ** 20));
    console.log(buffers.map((buffer) => buffer.fill(7).at(-1)).join());`);
  const refusing = ['python3', `${root}/test/support/refuse-calls.py`, '38', `${MEMFD_CREATE}`];
  const small = ['sh', '-c', 'mount -t tmpfs -o size=4m none /dev/shm && exec "$@"', 'sh'];
  const argv = ['unshare', ...withMounts, ...small, ...refusing, process.execPath, write('main.mjs', main)];
  expect(await launch(argv, { cwd: folder }).closed).toMatchObject({ stdout: '7,7,7\n', code: 0 });
});

test.each([
  ['is closed', 'await clpr.close();'],
  ['is cancelled', 'await spin.run(0, { timeout: 50 }).catch(() => {});'],
  ['throws', 'await crash.run().catch(() => {});'],
])("a worker that %s leaves the terminal's modes alone", async (_, ending) => {
  const { write, folder } = sandbox();
  const main = script(`${POOL}
    const [pid, spin, crash] = [add('pid', () => process.pid), add('spin', () => { for (;;); }), add('crash', () => process.exit(1))];
    await clpr.addMain(async () => {
      const worker = await pid.run();
      process.stdin.setRawMode(true);
      ${ending}
      while (c.isPidAlive(worker)) await sleep(5);
      await c.exec(['stty', '-a'], { stdin: 'inherit', stdout: 'inherit' });
    });`);
  expect(
    (await onTerminal([process.execPath, write('main.mjs', main)], { cwd: folder }).closed).stdout,
  ).toContain('-icanon');
});

test('the addon stays loaded after the thread that loaded it', async () => {
  const { stdout, signal } = await sandbox().run(
    `import { Worker } from 'node:worker_threads';
    await new Promise((done) => new Worker("require('clpr').exec(['true'])", { eval: true }).on('exit', done));
    // clpr's handler for this signal is in the addon.
    console.log('alive');
    process.kill(process.pid, 'SIGHUP');`,
  );
  expect([stdout, signal]).toEqual(['alive\n', 'SIGHUP']);
});

describe.runIf(linux && !existsSync('/etc/alpine-release'))('with the behaviour of macOS injected', () => {
  let folder = '';
  let env = {};
  beforeAll(() => {
    folder = mkdtempSync(`${tmpdir()}/clpr-test-`);
    execFileSync('g++', [
      '-shared',
      '-fPIC',
      `${root}/test/fixtures/like-macos.cc`,
      '-o',
      `${folder}/shim.so`,
      '-ldl',
    ]);
    env = { LD_PRELOAD: `${folder}/shim.so`, CLPR_EXIT_WATCH: 'portable', CLPR_FAMILY_MARK: 'descriptor' };
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test('clpr doctor finds nothing wrong, so a stop is not taken for an exit', async () => {
    expect((await withCli().clpr(['doctor'], '', { env })).code).toBe(0);
  });

  test('a command of a batch may be stopped and go on', async () => {
    const script = 'exec > /dev/null 2>&1; (sleep 0.2; kill -CONT $$) & kill -STOP $$; exit 5';
    expect((await withCli().clpr(['each', '--', 'sh', '-c', script], 'a\n', { env })).stderr).toContain(
      'exited with code 5',
    );
  });

  test("workers' long lines do not tear", async () => {
    const { stdout } = await sandbox().run(
      script(`${POOL}
        const print = add('print', (letter) => { for (let n = 0; n < 20; n++) console.log(letter.repeat(500_000)); });
        await clpr.addMain(async () => {
          await Promise.all([print.run(''), print.run('')]);
          await Promise.all([print.run('a'), print.run('b')]);
        });`),
      { env },
    );
    expect(stdout.split('\n').filter((line) => line.includes('a') && line.includes('b')).length).toBe(0);
  });

  test('the orphan of a terminal command is found, though no environment can be read', async () => {
    const { run, path } = sandbox();
    await run(
      script("await c.exec(['sh', '-c', 'sleep 600 > /dev/null 2>&1 & echo $! > pid'], { terminal: true });"),
      { env },
    );
    await gone(await pidsIn(path('pid')));
  });

  test('a state is reached by more callers at once than its backlog holds', async () => {
    const { stdout } = await sandbox().run(
      script(`
        const clpr = c.newOrchestrator({ concurrency: 4, minWorkers: 4 });
        const kind = clpr.addState({ name: 'kind', setup: () => () => 'reached' });
        const call = clpr.addAction({ name: 'call', callback: async () => {
          fs.appendFileSync('trying', '.');
          return (await clpr.state('one')).call();
        } });
        await clpr.addMain(async () => {
          await kind.create([], { name: 'one' });
          await clpr.ready();
          const calls = call.broadcast();
          // The broker is in this process, and accepts nobody meanwhile.
          while (!fs.existsSync('trying') || fs.readFileSync('trying').length < 4);
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
          console.log((await calls).join());
        });`),
      { env },
    );
    expect(stdout).toBe('reached,reached,reached,reached\n');
  });

  test('a fatal signal waits for the clean-up', async () => {
    const run = sandbox().start(
      script(`
        const { path } = await c.tempDir({ parent: '.' });
        for (let n = 0; n < 3000; n++) fs.writeFileSync(path + '/' + n, '');
        console.log(path);
        await sleep(600_000);`),
      { env },
    );
    await until(() => run.output.stdout);
    run.child.kill('SIGTERM');
    await run.exited;
    expect(existsSync(run.output.stdout.trim())).toBe(false);
  });
});
