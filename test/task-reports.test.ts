// What a caller learns of a task besides its result: its output, and the class, index and stack of its error.

import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { NotFound, Refused } from './fixtures/tasks.mjs';
import { TASKS, withPool } from './support/pool.js';
import { collect, failure, sandbox, script } from './support/sandbox.js';

const WAYS = {
  run: (pool, name, args, options?) => pool.action(name).run(args, options),
  map: (pool, name, args, options?) => collect(pool.action(name).map([args], options)),
  broadcast: (pool, name, args, options?) => pool.action(name).broadcast(args, options),
  job: (pool, name, args, options?) => pool.startAction(name, args, options).wait(),
};

function recorder() {
  const seen = { stdout: '', stderr: '' };
  const onOutput = (text, stream) => {
    seen[stream] += text;
  };
  return { seen, onOutput };
}

describe('onOutput', () => {
  const printed = (name) => ({ stdout: `${name} starts\n`, stderr: `é ${name} ends\n` });

  test.each(Object.keys(WAYS))('gets all of the output of %s before it settles', async (way) => {
    const { seen, onOutput } = recorder();
    await WAYS[way](withPool().pool, 'print', { name: 'a' }, { onOutput });
    expect(seen).toEqual(printed('a'));
  });

  test.each([
    [{ fails: true }, {}],
    [{ hangs: true }, { timeout: 1000 }],
  ])('gets it from a task that fails: %o', async (args, options) => {
    const { seen, onOutput } = recorder();
    await failure(
      withPool()
        .action('print')
        .run({ name: 'a', ...args }, { onOutput, ...options }),
    );
    expect(seen).toEqual(printed('a'));
  });

  test('keeps apart tasks that share a worker', async () => {
    const { action } = withPool({ concurrency: 1, tasksPerWorker: 2 });
    const [a, b] = [recorder(), recorder()];
    await Promise.all([
      action('print').run({ name: 'a' }, { onOutput: a.onOutput }),
      action('print').run({ name: 'b' }, { onOutput: b.onOutput }),
    ]);
    expect([a.seen, b.seen]).toEqual([printed('a'), printed('b')]);
  });

  test('gets a warning, which Node prints a tick later', async () => {
    const { seen, onOutput } = recorder();
    await withPool({}, 'tasks.mjs', 'export default () => process.emitWarning("careful");')
      .action()
      .run(0, { onOutput });
    expect(seen.stderr).toContain('careful');
  });

  test('takes more than a ring holds', async () => {
    const { seen, onOutput } = recorder();
    await withPool().action('printMuch').run(5000, { onOutput });
    expect(seen.stdout.length).toBe(5_000_000);
  });

  test('stands in place of the terminal, for that task alone', async () => {
    const { stdout, stderr } = await sandbox().run(
      script(`
        const print = c.newPool('${TASKS}', { concurrency: 1 }).action('print');
        await print.run({ name: 'taken' }, { onOutput() {} });
        await print.run({ name: 'shown' });`),
    );
    expect({ stdout, stderr }).toEqual(printed('shown'));
  });

  test('works where the console was used before clpr loaded', async () => {
    const { stdout } = await sandbox().run(
      `console.log('');
      const clpr = require('clpr').newOrchestrator();
      const say = clpr.addAction({ name: 'say', callback: () => console.log('quiet') });
      clpr.addMain(() => say.run(undefined, { onOutput: (text) => console.log(text.toUpperCase()) }));`,
      { name: 'main.cjs' },
    );
    expect(stdout.trim()).toBe('QUIET');
  });

  test("runs in its caller's async context", async () => {
    const [storage, stores] = [new AsyncLocalStorage(), new Set()];
    const { action } = withPool();
    await action('echo').run();
    await storage.run('mine', () =>
      action('print').run({}, { onOutput: () => stores.add(storage.getStore()) }),
    );
    expect(stores).toEqual(new Set(['mine']));
  });

  test('cancels the task if it throws', async () => {
    const onOutput = () => {
      throw new Error('full');
    };
    expect((await failure(withPool().action('print').run({}, { onOutput }))).message).toBe('full');
  });

  test('is refused for a job that a host starts', () => {
    const { pool } = withPool({ host: { executeCommand() {} } });
    expect(() => pool.startAction('print', {}, { onOutput() {} })).toThrow(
      /"onOutput".*"host.executeCommand"/,
    );
  });
});

describe('errors', () => {
  const errors = [NotFound, Refused];

  test.each(Object.keys(WAYS))('an error from %s is an instance of its class', async (way) => {
    const error = await failure(WAYS[way](withPool({ errors }).pool, 'raise', 'named'));
    expect(error).toBeInstanceOf(Refused);
  });

  test('an error of a subclass is an instance of the class that is listed', async () => {
    expect(await failure(withPool({ errors }).action('raise').run('subclass'))).toBeInstanceOf(NotFound);
  });

  test('the name is enough', async () => {
    expect(await failure(withPool({ errors }).action('raise').run('by name'))).toBeInstanceOf(Refused);
  });

  test('a class that sets no name is found too, with its fields and getters', async () => {
    expect((await failure(withPool({ errors }).action('raise').run('unnamed'))).advice).toBe(
      'Look for a.txt',
    );
  });

  test('so are a cause, and the errors of an AggregateError', async () => {
    const error = await failure(withPool({ errors }).action('raise').run('nested'));
    expect([error, error.cause, error.errors[0]].map(({ constructor: Class }) => Class)).toEqual([
      AggregateError,
      NotFound,
      Refused,
    ]);
  });

  test('an attached job has them', async () => {
    const { pool } = withPool({ errors });
    const job = pool.startAction('raise', 'unnamed');
    await failure(job.wait());
    expect(await failure(pool.attach(job.id).wait())).toBeInstanceOf(NotFound);
  });

  test('a class that is not listed stays an Error', async () => {
    const error = await failure(
      withPool({ errors: [NotFound] })
        .action('raise')
        .run('named'),
    );
    expect([error.constructor, error.name]).toEqual([Error, 'Refused']);
  });
});

describe("map's errors", () => {
  test.each([
    ['raise', ['a', 'b', 'plain'], 2],
    ['raise', ['a', 'indexed'], 'mine'],
    ['exit', [0], 0],
    ['echo', [0, () => {}], 1],
  ])('of %s over %o have the index %s', async (name, inputs, index) => {
    expect((await failure(collect(withPool().action(name).map(inputs)))).index).toBe(index);
  });
});

test.each([
  "await pool.action('raise').run('plain')",
  "await Promise.all([pool.action('raise').run('plain')])",
  "await pool.action('raise').broadcast('plain')",
  "await pool.startAction('raise', 'plain').wait()",
  "for await (const _ of pool.action('raise').map(['plain']));",
  "for await (const _ of pool.action('numbers').stream({ failAt: 1 }));",
])("the stack shows the caller's frames below the worker's: %s", async (call) => {
  const { stdout } = await sandbox().run(
    script(`
      const pool = c.newPool('${TASKS}');
      async function theCaller() { ${call} }
      await theCaller().catch((error) => console.log(error.stack));`),
  );
  expect(stdout).toMatch(/fixtures\/tasks\.mjs[\s\S]*called from[\s\S]*theCaller \(.*main\.mjs/);
});
