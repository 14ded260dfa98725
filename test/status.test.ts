import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Rate } from '../lib/status/rate.js';
import { launch, range, script, until } from './support/sandbox.js';
import { COMMAND, withStatus } from './support/status.js';

// The stuck ones come last, or a quick one might wait behind them.
const ITEMS = ['ok1', 'bad2', 'ok4', 'stuck3', 'stuck5'];
const isStuck = ({ completed, running, total }) => completed === 2 && running === 2 && total !== undefined;
const itemsOf = ({ workers }) => workers.flatMap(({ tasks }) => tasks.map(({ item }) => item)).sort();
const mapOver = (items, options = '{ progress: true }') =>
  script(`
    const pool = c.newPool('./work.mjs', { concurrency: 2 });
    for await (const item of pool.action('work').mapSettled(${JSON.stringify(items)}, ${options}));
    await pool.close();
    console.log('ended');`);

describe('what is published', () => {
  const lines = `${ITEMS.join('\n')}\n`;
  test.each([
    ['clpr each', (box) => box.each(ITEMS)],
    ['clpr parallel', (box) => box.begin(['parallel', '-j2', '-q', ...COMMAND], lines)],
    ['clpr xargs', (box) => box.begin(['xargs', '-P2', '-n1', ...COMMAND], lines)],
    ['clpr run', (box) => box.begin(['run', 'work.mjs', 'work', '-j2', '--format', 'lines'], lines)],
    ['work', (box) => box.program(mapOver(ITEMS))],
  ])('%s shows its counts, the items that are stuck and the one that failed', async (name, start) => {
    const box = withStatus();
    const { child, closed } = start(box);
    await box.published(isStuck);
    const [status, ...others] = JSON.parse((await box.top('--json')).stdout);
    expect(others).toEqual([]);
    expect(status).toMatchObject({
      pid: child.pid,
      completed: 2,
      failed: 1,
      running: 2,
      total: 5,
      responding: true,
    });
    expect(status.name).toContain(name);
    expect(itemsOf(status)).toEqual([expect.stringMatching(/stuck3$/), expect.stringMatching(/stuck5$/)]);
    expect(status.failures).toMatchObject([
      {
        item: expect.stringMatching(/bad2$/),
        message: expect.stringMatching(/code 3|RangeError: bad2 is out/),
      },
    ]);
    for (const file of ['stuck3', 'stuck5']) box.write(file, '');
    await closed;
    expect(box.folders()).toEqual([]);
  });

  test('a monitored pool shows its tasks, its jobs and its idle workers', async () => {
    const box = withStatus();
    box.program(
      script(`
        const pool = c.newPool('./work.mjs', { monitor: true, name: 'images', minWorkers: 2, concurrency: 2 });
        const work = pool.action('work');
        await pool.ready();
        await work.run('ok');
        await work.run('bad').catch(() => {});
        await Promise.all([work.run({ name: 'task' }), pool.startAction(work, 'job').wait()]);`),
    );
    const status = await box.published(({ running }) => running === 2);
    expect(status).toMatchObject({ name: 'images', kind: 'pool', completed: 1, failed: 1 });
    const [id] = readdirSync(box.path('.clpr')).filter((name) => name[0] !== '.');
    expect(status.workers.map(({ tasks }) => tasks)).toEqual(
      expect.arrayContaining([
        [],
        [expect.objectContaining({ action: 'work', item: "{ name: 'task' }", attempt: 1 })],
        [expect.objectContaining({ job: id })],
      ]),
    );
  });

  test("a map shows none of another's tasks or failures", async () => {
    const box = withStatus();
    box.program(
      script(`
        const work = c.newPool('./work.mjs', { concurrency: 2 }).action('work');
        const mine = work.map(['mine'], { progress: true }).next();
        await work.run('bad').catch(() => {});
        fs.writeFileSync('failed', '');
        await Promise.all([mine, work.run('other')]);`),
    );
    await until(() => existsSync(box.path('failed')));
    const after = Date.now() + 500;
    const status = await box.published(({ updatedAt, running }) => updatedAt > after && running > 0);
    expect([itemsOf(status), status.failures, status.running]).toEqual([['mine'], [], 1]);
  });

  test("a worker's CPU, memory and time are those of what it runs, descendants included", async () => {
    const box = withStatus();
    const hog = 'const held = Buffer.alloc(2 ** 27, 1); for (;;) held[0]++';
    const began = Date.now();
    box.begin(['parallel', '-j2', ':::', `'${process.execPath}' -e '${hog}'; :`, 'sleep 600']);
    const { workers } = await box.published(({ workers }) =>
      workers.some(({ memory, cpu }) => memory > 2 ** 27 && cpu > 0),
    );
    const sleeper = workers.find(({ tasks }) => tasks[0].item === 'sleep 600');
    expect(sleeper.memory).toBeLessThan(2 ** 25);
    const later = await box.published(
      (status) => status.workers[0].tasks[0].duration > sleeper.tasks[0].duration + 1000,
    );
    expect(later.workers[0].tasks[0].duration).toBeLessThan(Date.now() - began);
    await box.published((status) => status.workers.find(({ pid }) => pid === sleeper.pid).cpu === 0);
  });

  test('only the latest failures are kept', async () => {
    const box = withStatus();
    box.program(
      mapOver([...range(300).map((index) => `bad${index}`), 'stuck']).replace(
        'concurrency: 2',
        'concurrency: 1',
      ),
    );
    const { failures } = await box.published(({ failed }) => failed === 300);
    expect(failures.map(({ item }) => item)).toEqual(range(20).map((index) => `bad${280 + index}`));
  });

  test('large and shared arguments are named, and not copied', async () => {
    const box = withStatus();
    box.program(
      script(`
        const items = [{ name: 'a', data: Buffer.alloc(2 ** 21) }, { name: 'b', data: c.sharedBuffer(64) }];
        await c.newPool('./work.mjs', { concurrency: 2 }).action('work').map(items, { progress: true }).next();`),
    );
    const status = await box.published(({ running }) => running === 2);
    expect(itemsOf(status)).toEqual(['(item 0, 2.0 MiB)', '(item 1, shared memory)']);
  });

  test("a journal's replays count as completed, but not toward the rate", async () => {
    const box = withStatus();
    await box.each(['ok1', 'ok2'], '--journal', 'journal').closed;
    box.each(['ok1', 'ok2', 'stuck'], '--journal', 'journal');
    expect(await box.published(({ running }) => running === 1)).toMatchObject({ completed: 2, rate: 0 });
  });

  test('only its owner can read it, whatever the umask', async () => {
    const box = withStatus();
    box.program(`process.umask(0);${mapOver(['stuck'])}`);
    const { folder } = await box.published();
    const paths = [box.statusFolder, folder, join(folder, 'status.json'), join(folder, 'final.json')];
    expect(paths.map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o700, 0o600, 0o600]);
  });

  test('a viewer that holds final.json open reads the last counts after the end', async () => {
    const box = withStatus();
    const { closed } = box.each(['stuck', 'bad']);
    const fd = openSync(join((await box.published()).folder, 'final.json'), 'r');
    box.write('stuck', '');
    await closed;
    expect(JSON.parse(readFileSync(fd, 'utf8'))).toMatchObject({
      completed: 1,
      failed: 1,
      running: 0,
      stopping: false,
    });
    closeSync(fd);
  });

  test('it goes under XDG_RUNTIME_DIR', async () => {
    const box = withStatus();
    const env = { CLPR_MONITOR_DIR: '', XDG_RUNTIME_DIR: box.folder };
    const { child } = box.program(mapOver(['stuck']), env);
    await until(
      () => existsSync(box.path('clpr')) && readdirSync(box.path('clpr'))[0]?.startsWith(`${child.pid}-`),
    );
  });
});

describe('nothing is published', () => {
  // Its own timers show that the monitor's would have fired by then.
  const slow = (options) =>
    script(`
      const pool = c.newPool('./work.mjs');
      const step = pool.action('work').map(['stuck'], ${options}).next();
      for (let tick = 0; tick < 4; tick++) await sleep(500);
      fs.writeFileSync('stuck', '');
      console.log((await step).value);
      await pool.close();`);

  test.each([
    ['with CLPR_MONITOR=0', '{ progress: true }', { CLPR_MONITOR: '0' }],
    ['by a map without progress', '{}', {}],
  ])('%s', async (_, options, env) => {
    const box = withStatus();
    expect((await box.program(slow(options), env).closed).stdout).toBe('stuck\n');
    expect(existsSync(box.statusFolder)).toBe(false);
  });

  test('in the first second', async () => {
    const box = withStatus();
    box.each(['bad', 'stuck']);
    const { startedAt } = await box.published();
    // Node's timers may be a millisecond early, and the file system's clock a tick behind.
    expect(statSync(join(box.folders()[0], 'final.json')).mtimeMs - startedAt).toBeGreaterThan(980);
  });

  test.each([
    ['is a file', (box) => box.write('status', '')],
    ['can be written by others', (box) => [mkdirSync(box.statusFolder), chmodSync(box.statusFolder, 0o777)]],
  ])('where the folder %s, and the work goes on', async (_, spoil) => {
    const box = withStatus();
    spoil(box);
    const { mtimeMs } = statSync(box.statusFolder);
    expect(await box.program(slow('{ progress: true }')).closed).toMatchObject({
      code: 0,
      stdout: 'stuck\n',
      stderr: '',
    });
    expect(statSync(box.statusFolder).mtimeMs).toBe(mtimeMs);
    expect(await box.top('--json')).toMatchObject({
      code: 0,
      stdout: '[]\n',
      stderr: expect.stringContaining('Skipped'),
    });
  });
});

test('a status folder that is removed comes back', async () => {
  const box = withStatus();
  box.each(['stuck']);
  const { folder } = await box.published();
  rmSync(box.statusFolder, { recursive: true, maxRetries: 5 });
  await box.published((status) => status.folder !== folder);
});

test('SIGKILL leaves no status behind', async () => {
  const box = withStatus();
  const { child } = box.each(['stuck']);
  await box.published();
  child.kill('SIGKILL');
  await until(() => box.folders().length === 0);
});

test.each([
  ['a command', (box) => box.each(['stuck']), /Interrupted/],
  ['a script', (box) => box.program(mapOver(['stuck'])), /^$/],
])('a request to stop ends %s as Ctrl-C does', async (_, start, said) => {
  const box = withStatus();
  const { closed } = start(box);
  const { folder } = await box.published();
  const fd = openSync(join(folder, 'final.json'), 'r');
  writeFileSync(join(folder, 'stop'), '');
  expect(await closed).toMatchObject({ signal: 'SIGINT', stderr: expect.stringMatching(said) });
  expect(JSON.parse(readFileSync(fd, 'utf8')).stopping).toBe(true);
  closeSync(fd);
  await until(() => box.folders().length === 0);
});

test('a request to stop that came while the last item blocked the loop is not lost', async () => {
  const box = withStatus();
  const { closed, printed } = box.program(
    script(`
      for await (const _ of c.newPool('./work.mjs').action('work').map(['first', 'ok'], { progress: true })) {
        fs.writeSync(1, 'blocked');
        while (!fs.existsSync('go'));
      }
      await sleep(600_000);`),
  );
  const { folder } = await box.published();
  box.write('first', '');
  await printed('blocked');
  writeFileSync(join(folder, 'stop'), '');
  box.write('go', '');
  expect((await closed).signal).toBe('SIGINT');
});

test('clpr run lists a script that has "monitor" once', async () => {
  const box = withStatus();
  box.write(
    'main.mjs',
    script(
      "c.newOrchestrator({ monitor: true }).addAction({ name: 'nap', callback: () => sleep(600_000) });",
    ),
  );
  box.begin(['run', 'main.mjs', 'nap'], '1\n');
  await box.published(({ updatedAt, startedAt }) => updatedAt - startedAt > 1400);
  expect(box.folders()).toHaveLength(1);
});

test('the folders above CLPR_MONITOR_DIR are made', async () => {
  const box = withStatus();
  box.program(mapOver(['stuck']), { CLPR_MONITOR_DIR: 'deep/down' });
  await until(() => existsSync(box.path('deep/down')));
});

describe('clpr top --json', () => {
  test('prints an empty array for no work', async () => {
    expect(await withStatus().top('--json')).toMatchObject({ code: 0, stdout: '[]\n', stderr: '' });
  });

  test.each([
    ['empty', () => '', 'damaged'],
    ['cut short', (status) => JSON.stringify(status).slice(0, 50), 'damaged'],
    ['null', () => 'null', 'damaged'],
    ['a wrong field', (status) => ({ ...status, workers: [{ pid: 1, tasks: [null] }] }), 'damaged'],
    ['a pid below 1', (status) => ({ ...status, pid: -1 }), 'damaged'],
    ['a time out of range', (status) => ({ ...status, startedAt: 1e300 }), 'damaged'],
    [
      'nested without end',
      (status) => `${JSON.stringify(status).slice(0, -1)},"x":${'['.repeat(1e5)}${']'.repeat(1e5)}}`,
      'damaged',
    ],
    ['too new', (status) => ({ ...status, format: 2 }), 'Upgrade clpr'],
    [
      'silent in another container',
      (status) => ({ ...status, updatedAt: 1, process: { ...status.process, namespace: 'x' } }),
      'stale',
    ],
  ])('skips a status that is %s, and shows the rest', async (_, spoil, said) => {
    const box = withStatus();
    box.each(['stuck']);
    const status = await box.published();
    const planted = box.plant(`${status.pid}-aaaaaa`, spoil(status));
    const { code, stdout, stderr } = await box.top('--json');
    expect([code, JSON.parse(stdout).length]).toEqual([0, 1]);
    expect(stderr).toMatch(new RegExp(`^clpr: Skipped ${planted}: .*${said}.*\n$`));
  });

  test('does not wait for a FIFO', async () => {
    const box = withStatus();
    const file = join(box.plant('1-aaaaaa', ''), 'status.json');
    rmSync(file);
    execFileSync('mkfifo', [file]);
    expect(await box.top('--json')).toMatchObject({
      stdout: '[]\n',
      stderr: expect.stringContaining('damaged'),
    });
  });

  test('clears a status whose pid is now another process, and nothing that it did not make', async () => {
    const box = withStatus();
    const batch = box.each(['stuck']);
    const status = await box.published();
    batch.child.kill();
    await batch.closed;
    const { child } = launch(['sleep', '600']);
    box.plant(`${child.pid}-aaaaaa`, { ...status, pid: child.pid, updatedAt: Date.now() });
    const [photos, backup, abandoned] = ['photos', 'backup', 'bbbbbb'].map((name) =>
      box.plant(`${status.pid}-${name}`, ''),
    );
    for (const folder of [photos, abandoned]) writeFileSync(join(folder, 'final.json'), '');
    writeFileSync(join(photos, 'a.jpg'), '');
    for (const folder of [photos, backup, abandoned]) utimesSync(folder, 1, 1);
    expect(await box.top('--json')).toMatchObject({
      stdout: '[]\n',
      stderr: expect.stringContaining('stale'),
    });
    expect(box.folders()).toEqual([backup, photos]);
  });

  test('marks a suspended batch, and does not clear it', async () => {
    const box = withStatus();
    const { child } = box.each(['stuck']);
    await box.published();
    child.kill('SIGSTOP');
    await box.begin(['top', '--json', '--watch']).printed('"responding":false');
    expect(box.folders()).toHaveLength(1);
  });

  test('--watch prints a line for each look, and each message once', async () => {
    const box = withStatus();
    box.plant('1-aaaaaa', '');
    const { output, printed } = box.begin(['top', '--json', '--watch']);
    await printed('[]\n');
    box.each(['stuck']);
    await printed('stuck');
    box.write('stuck', '');
    await until(() => output.stdout.endsWith(']\n[]\n'));
    expect(output.stderr.match(/damaged/g)).toHaveLength(1);
  });

  test.each([[['--json']], [[]]])('with %j, no control character is printed', async (flags) => {
    const box = withStatus();
    box.each(['a\x1b[2J\x9b\u202e']);
    await box.published();
    const { stdout } = await box.top(...flags);
    expect(stdout).toContain('u001b[2J\\u009b\\u202e');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  });
});

describe('the rate', () => {
  const rateAfter = (seconds, countAt) => {
    const rate = new Rate(0);
    const all = range(seconds * 2).map((tick) =>
      rate.update((tick + 1) * 500, Math.floor(countAt((tick + 1) / 2))),
    );
    return { last: all.at(-1), history: rate.history };
  };

  test('follows a change of pace within ten seconds', () => {
    expect(rateAfter(71, (time) => Math.min(time, 60) * 1000 + Math.max(time - 60, 0) * 50).last).toBe(50);
  });

  test('holds steady between slow tasks', () => {
    expect(rateAfter(3650, (time) => time / 100).last).toBeCloseTo(0.01, 3);
  });

  test('falls when nothing ends', () => {
    expect(rateAfter(600, (time) => Math.min(time, 60) * 100).last).toBeLessThan(1);
  });

  test('keeps two minutes of history', () => {
    expect(rateAfter(600, (time) => time * 2).history).toEqual(Array(120).fill(2));
  });
});
