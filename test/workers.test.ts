// How workers start, fail and end, seen from whole programs.

import { mkdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { sandbox, script } from './support/sandbox.js';
import { onTerminal } from './support/terminal.js';

/** `add(name, callback)` defines an action, and `appears(file)` waits for a file. */
const program = (options, top, main) =>
  script(`
    const clpr = c.newOrchestrator(${JSON.stringify(options)});
    const add = (name, callback) => clpr.addAction({ name, callback });
    const appears = async (file) => { while (!fs.existsSync(file)) await sleep(2); };
    const block = (time) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);
    const outcome = (promise) => promise.catch((error) => error.code + ' ' + error.message);
    const inWorker = fs.existsSync('parent');
    fs.writeFileSync('parent', '');
    ${top}
    await clpr.addMain(async () => { ${main} });`);
const run = (options, top, main) => sandbox().run(program(options, top, main));

describe('blame', () => {
  test('with several tasks in a worker, an uncaught error fails only its own', async () => {
    const { stdout, stderr } = await run(
      { concurrency: 1, tasksPerWorker: 2 },
      `const calm = add('calm', () => appears('go').then(() => 'fine'));
       const wild = add('wild', () => new Promise(() => { Promise.reject(new Error('boom')); }));`,
      `const first = calm.run();
       console.log(await outcome(wild.run()));
       fs.writeFileSync('go', '');
       console.log(await first, await calm.run());`,
    );
    expect([stdout, stderr]).toEqual([expect.stringMatching(/^CLPR_CRASHED "wild".*boom\nfine fine\n$/), '']);
  });

  test.each(['work.run()', 'clpr.startAction(work).wait()'])(
    "an error from the entry's own timer does not fail %s",
    async (call) => {
      const { stdout, stderr } = await run(
        {},
        `if (inWorker) appears('started').then(() => { fs.writeFileSync('thrown', ''); throw new Error('top'); });
         const work = add('work', async () => { fs.writeFileSync('started', ''); await appears('thrown'); return 'fine'; });`,
        `console.log(await ${call});`,
      );
      expect([stdout, stderr]).toEqual(['fine\n', expect.stringMatching(/outside any task.*top\n +at /)]);
    },
  );

  test('a task that waited for the code that threw fails with that error', async () => {
    const { stdout } = await run(
      {},
      `const listeners = [];
       setInterval(() => {}, 1).unref();
       if (inWorker) appears('started').then(() => listeners[0]());
       const work = add('work', () => new Promise(() => {
         listeners.push(() => { throw new Error('in a listener'); });
         fs.writeFileSync('started', '');
       }));`,
      'console.log(await outcome(work.run()));',
    );
    expect(stdout).toMatch(/^CLPR_CRASHED .*in a listener/);
  });

  test("a task that another's process.exit() ends is told whose it was", async () => {
    const { stdout } = await run(
      { concurrency: 1 },
      `const careless = add('careless', () => void appears('started').then(() => process.exit(4)));
       const work = add('work', () => new Promise(() => fs.writeFileSync('started', '')));`,
      'await careless.run(); console.log(await outcome(work.run()));',
    );
    expect(stdout).toMatch(/code 4.*\nThe cause was code of "careless"/);
  });

  test("a program's own uncaughtException listener keeps its worker", async () => {
    const { stdout, stderr } = await run(
      { concurrency: 1 },
      `process.on('uncaughtException', () => fs.writeFileSync('caught', ''));
       const work = add('work', () => { setImmediate(() => JSON.parse('{')); return process.pid; });`,
      `const first = await work.run(); await appears('caught'); console.log(first === (await work.run()));`,
    );
    expect([stdout, stderr]).toEqual(['true\n', '']);
  });

  test('an onProgress that throws after its task has finished does not kill the next task', async () => {
    const { stdout } = await run(
      { concurrency: 1 },
      `const quick = add('quick', (_, { progress }) => progress(1));
       const next = add('next', async () => { fs.writeFileSync('started', ''); await appears('go'); return 'fine'; });`,
      `await quick.run();
       const [first, second] = [quick.run(0, { onProgress() { throw new Error('listener'); } }), next.run()];
       while (!fs.existsSync('started')) block(2);
       await first.catch((error) => console.log(error.message));
       fs.writeFileSync('go', '');
       console.log(await outcome(second));`,
    );
    expect(stdout).toBe('listener\nfine\n');
  });
});

describe('stalls', () => {
  test('a job that floods its progress ends under a loop that never yields', async () => {
    const { stdout } = await run(
      {},
      `const flood = add('flood', (_, { progress }) => { for (let i = 0; i < 2000; i++) progress('x'.repeat(1000)); });`,
      'let count = 0; const job = clpr.startAction(flood, 0, { onProgress: () => count++ }); while (job.isAlive()); console.log(count);',
    );
    expect(stdout).toBe('2000\n');
  });

  test('after an uncaught error, new tasks do not wait for the neighbours of the one that threw', async () => {
    const { stdout } = await run(
      { concurrency: 1, tasksPerWorker: 3 },
      `const calm = add('calm', () => appears('go'));
       const wild = add('wild', () => new Promise(() => setImmediate(() => JSON.parse('{'))));
       const release = add('release', () => fs.writeFileSync('go', ''));`,
      `const first = calm.run(); await outcome(wild.run()); await release.run(); await first; console.log('done');`,
    );
    expect(stdout).toBe('done\n');
  });

  test('a worker that stays blocked between tasks is replaced, with a message', async () => {
    const { stdout, stderr } = await run(
      { concurrency: 1, killGrace: 50 },
      `const careless = add('careless', () => void setImmediate(() => { fs.writeFileSync('blocked', ''); block(6e5); }));
       const one = add('one', () => 1);`,
      `await careless.run(); await appears('blocked'); console.log(await one.run());`,
    );
    expect([stdout, stderr]).toEqual(['1\n', expect.stringMatching(/^clpr: worker \d+ has taken no task/)]);
  });

  test('when every worker is blocked from its start, the task fails and says so', async () => {
    const { stdout } = await run(
      { concurrency: 1, killGrace: 50, startTimeout: 3000 },
      `if (inWorker) setImmediate(() => setImmediate(() => setImmediate(() => appears('ready').then(() => block(6e5)))));
       const one = add('one', () => 1);`,
      `fs.writeFileSync('ready', ''); const call = outcome(one.run()); block(1000); console.log(await call);`,
    );
    expect(stdout).toMatch(/^CLPR_START_FAILED No task could start: .*blocks it/);
  });

  test('a task moves from behind a blocking one to a new worker', async () => {
    const { stdout } = await run(
      { concurrency: 2, tasksPerWorker: 4 },
      `const busy = add('busy', () => { while (!fs.existsSync('go')) block(2); });
       const release = add('release', () => fs.writeFileSync('go', ''));`,
      `await Promise.all([busy.run(), release.run()]); console.log(clpr.stats().workers);`,
    );
    expect(stdout).toBe('2\n');
  });

  test('a large result arrives though code that its task left blocks the worker', async () => {
    const { stdout } = await run(
      { killGrace: 50 },
      `const large = add('large', () => { setImmediate(block, 6e5); return Buffer.alloc(8e6); });`,
      'console.log((await large.run()).length);',
    );
    expect(stdout).toBe('8000000\n');
  });

  test.each(['flood.run(0, options)', 'clpr.startAction(flood, 0, options).wait()'])(
    'endless progress through %s keeps arriving, and leaves room for the timeout',
    async (call) => {
      const { stdout } = await run(
        {},
        `const flood = add('flood', (_, { progress }) => { for (;;) progress('x'.repeat(1000)); });`,
        `let count = 0;
         const options = { timeout: 2500, maxMemory: 2e8, onProgress() { if (count++ === 0) block(200); } };
         console.log((await outcome(${call})).split(' ')[0], count > 2000);`,
      );
      expect(stdout).toBe('CLPR_TIMEOUT true\n');
    },
  );
});

describe('the end', () => {
  test('a replacement starts no task until its predecessor has freed its port', async () => {
    const { stdout } = await run(
      { concurrency: 1, maxTasksPerWorker: 1, killGrace: 400 },
      `const serve = add('serve', (port) => new Promise((done, fail) => {
         const server = process.getBuiltinModule('net').createServer().on('error', fail);
         server.listen(port, '127.0.0.1', () => done(server.address().port));
       }));`,
      'const port = await serve.run(0); console.log((await serve.run(port)) === port);',
    );
    expect(stdout).toBe('true\n');
  });

  test("a job's result stands though its signal aborts during its clean-up", async () => {
    const { stdout } = await run(
      { killGrace: 10_000 },
      `const work = add('work', () => { c.onShutdown(() => appears('go')); return 'kept'; });`,
      `const controller = new AbortController();
       const job = clpr.startAction(work, 0, { signal: controller.signal });
       while (clpr.stats().completed === 0) await sleep(2);
       controller.abort();
       fs.writeFileSync('go', '');
       console.log(await job.wait());`,
    );
    expect(stdout).toBe('kept\n');
  });

  test.each([
    ['maxTasksPerWorker', { maxTasksPerWorker: 1 }],
    ['idleTimeout', { idleTimeout: 0 }],
  ])('a worker that %s retires awaits its clean-ups', async (_, options) => {
    const { code } = await run(
      options,
      `const work = add('work', () => void c.onShutdown(() => sleep(20).then(() => fs.writeFileSync('clean', ''))));`,
      `await work.run(); await appears('clean');`,
    );
    expect(code).toBe(0);
  });

  test('a worker that an interval holds open exits within the grace, with its exit listeners', async () => {
    const box = sandbox();
    const top = `const work = add('work', () => { setInterval(() => {}, 1000); process.on('exit', () => console.log('exit')); });`;
    expect(await box.run(program({ killGrace: 2000 }, top, 'await work.run();'))).toMatchObject({
      stdout: 'exit\n',
      stderr: '',
    });
  });

  test.each([
    ['a nested worker', `const outer = add('outer', () => inner.run());`, 'await outer.run();'],
    [
      'the host of a state',
      `const kind = clpr.addState({ name: 'kind', setup: () => callback });`,
      'await (await kind.create()).call();',
    ],
  ])('%s awaits its clean-ups too', async (_, top, main) => {
    const { stdout } = await run(
      { killGrace: 10_000 },
      `const callback = () => void c.onShutdown(() => sleep(200).then(() => console.log('clean')));
       const inner = add('inner', callback);
       ${top}`,
      main,
    );
    expect(stdout).toBe('clean\n');
  });
});

describe('workers are alike', () => {
  const where = `const where = add('where', () => [process.cwd().split('/').at(-1), globalThis.prepared].join());`;

  test.each([
    ['in main', '', `process.chdir('data');`],
    ['at the top level', `process.chdir('data');`, ''],
  ])('after a chdir %s, tasks run there and relative flags still work', async (_, top, main) => {
    const box = sandbox();
    mkdirSync(box.path('data'));
    box.write('prepare.mjs', 'globalThis.prepared = true;');
    const source = program({}, top + where, `${main} console.log(await where.run());`);
    expect((await box.run(source, { flags: ['--import', './prepare.mjs'] })).stdout).toBe('data,true\n');
  });

  test.each([
    [{ flags: ['--import=./pre pare.mjs'] }],
    [{ env: { NODE_OPTIONS: '--import "./pre pare.mjs"' } }],
  ])('with the cwd option, %j still names the same file', async (start) => {
    const box = sandbox();
    mkdirSync(box.path('data'));
    box.write('pre pare.mjs', 'globalThis.prepared = true;');
    const source = program({ cwd: 'data' }, where, 'console.log(await where.run());');
    expect((await box.run(source, start)).stdout).toBe('data,true\n');
  });

  test.each([
    ['main.mjs', true],
    ['deep.mjs', true],
    ['unrelated.mjs', false],
  ])('a change to %s is reported once when a new worker starts: %s', async (file, reported) => {
    const box = sandbox();
    box.write('helper.mjs', `import './deep.mjs';`);
    box.write('deep.mjs', '');
    const { stderr } = await box.run(
      program(
        { maxTasksPerWorker: 1 },
        `import './helper.mjs'; const one = add('one', () => 1);`,
        `await one.run(); fs.appendFileSync('${file}', '\\n'); await one.run(); await one.run();`,
      ),
    );
    expect(stderr).toMatch(reported ? new RegExp(`^clpr: \\S+${file} has changed.*\n$`) : /^$/);
  });
});

describe('nested work', () => {
  const nested = (books) =>
    run(
      { concurrency: 3 },
      `const page = add('page', async (wanted) => {
         fs.appendFileSync('pages', process.pid + '\\n');
         while (new Set(fs.readFileSync('pages', 'utf8').trim().split('\\n')).size < wanted) await sleep(2);
         return process.pid;
       });
       const book = add('book', () => Promise.all([3, 3, 3].map((wanted) => page.run(wanted))));`,
      `const pids = await Promise.all(Array.from({ length: ${books} }, () => book.run()));
       console.log(new Set(pids.flat()).size);`,
    );

  test.each([1, 3])('%i outer tasks share the concurrency among their inner ones', async (books) => {
    expect((await nested(books)).stdout).toBe('3\n');
  });

  test('inner tasks that wait for each other get the workers that they need', async () => {
    const { stdout } = await run(
      { concurrency: 2 },
      `process.getBuiltinModule('os').cpus = () => [{ times: { idle: performance.now() } }];
       const take = add('take', appears);
       const give = add('give', (file) => fs.writeFileSync(file, ''));
       const outer = add('outer', (file) => Promise.all([take.run(file), give.run(file)]));`,
      `await Promise.all(['a', 'b'].map((file) => outer.run(file))); console.log('done');`,
    );
    expect(stdout).toBe('done\n');
  });

  test("work started by an action's leftover timer is allowed, with no main", async () => {
    const box = sandbox();
    box.write(
      'actions.mjs',
      script(`
        const clpr = c.newOrchestrator({ entry: import.meta.url });
        const mark = clpr.addAction({ name: 'mark', callback: () => fs.writeFileSync('marked', '') });
        export const later = clpr.addAction({ name: 'later', callback: () => void setImmediate(() => mark.run()) });`),
    );
    const source = script(`await (await import('./actions.mjs')).later.run();
      while (!fs.existsSync('marked')) await sleep(2);`);
    expect(await box.run(source)).toMatchObject({ code: 0, stderr: '' });
  });
});

test.each([
  'await (async () => clpr.addMain(main))()',
  'await Promise.all([clpr.addMain(main)])',
  'clpr.addMain(main).then(function () {}.bind(), () => {}); table = await sleep(200, "loaded")',
])('a worker knows when the entry has loaded after: %s', async (last) => {
  const { stdout } = await sandbox().run(
    script(`
      const clpr = c.newOrchestrator();
      let table = ${last.includes('table')} ? 'not yet' : 'loaded';
      const look = clpr.addAction({ name: 'look', callback: () => table });
      const main = async () => console.log(await look.run());
      ${last};`),
  );
  expect(stdout).toBe('loaded\n');
});

test("an action's lines stay clear of the progress bar", async () => {
  const box = sandbox();
  const main = 'for await (const _ of say.map([1, 2, 3], { progress: true }));';
  const file = box.write(
    'main.mjs',
    program({}, `const say = add('say', (n) => console.log('line ' + n));`, main),
  );
  const { stdout } = await onTerminal([process.execPath, file], { cwd: box.folder, env: { TERM: 'xterm' } })
    .closed;
  expect(stdout.split('\x1b[Kline ')).toHaveLength(4);
});

describe('jobs that outlive close()', () => {
  const top = `const work = add('work', async (_, { attempt }) => {
    fs.appendFileSync('marks', '+'); await appears('go'); await sleep(300); fs.appendFileSync('marks', '-'); return attempt; });`;
  const start = 'for (const _ of [1, 2, 3]) clpr.startAction(work, 0, { killProcessOnEnd: false });';

  test('queued ones start one after another, and keep their parent until they have', async () => {
    const box = sandbox();
    await box.run(`${program({ maxJobs: 1 }, top, start)} fs.writeFileSync('go', '');`);
    await expect.poll(() => readFileSync(box.path('marks'), 'utf8'), { timeout: 20_000 }).toBe('+-+-+-');
  });

  test('those still queued at process.exit() fail with a message', async () => {
    const box = sandbox();
    const { stderr } = await box.run(
      program({ maxJobs: 1 }, top, `${start} fs.writeFileSync('go', ''); process.exit();`),
    );
    expect(stderr.match(/failed, and nothing waited.*"maxJobs"/g)).toHaveLength(2);
    await expect.poll(() => readFileSync(box.path('marks'), 'utf8'), { timeout: 20_000 }).toBe('+-');
  });

  test('one that fails after close() is retried', async () => {
    const flaky = `const flaky = add('flaky', async (_, { attempt }) => { await appears('go'); if (attempt < 2) throw 1; return attempt; }); let job;`;
    const main = 'job = clpr.startAction(flaky, 0, { killProcessOnEnd: false, retries: 1 });';
    const { stdout, stderr } = await sandbox().run(
      `${program({}, flaky, main)} fs.writeFileSync('go', ''); console.log(await job.wait());`,
    );
    expect([stdout, stderr]).toEqual(['2\n', '']);
  });
});
