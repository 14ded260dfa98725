// The seven rules of docs/architecture.md, on every runner.

import { AsyncLocalStorage } from 'node:async_hooks';
import { existsSync, readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { recordEvents } from './support/events.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { hasRedis, reportMissingRedis } from './support/redis.js';
import { runners } from './support/runners.js';
import { failure, range, until } from './support/sandbox.js';

reportMissingRedis();
setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

for (const [name, open] of Object.entries(runners)) {
  /** A command has no context, and fails only by its exit status. */
  const isCommand = name === 'commands';
  /** Whether one process runs one task after another. */
  const reusesProcesses = name === 'pool' || name === 'bullmq';

  describe.skipIf(name === 'bullmq' && !hasRedis)(name, () => {
    describe('1. every call settles', () => {
      test('with values of any size, from quick and slow tasks', async () => {
        const { call } = await open(2);
        const lengths = [0, 65_500, 262_144, 524_288, 3_000_000];
        const results = lengths.flatMap((length) => [0, 5].map((delay) => call('text', { length, delay })));
        expect((await Promise.all(results)).map(({ length }) => length)).toEqual(
          lengths.flatMap((n) => [n, n]),
        );
      });

      test('when its process is killed from outside', async () => {
        const { call, path } = await open();
        const [lost, next] = [failure(call('hold', { started: path('pid') })), call('text', { length: 1 })];
        process.kill((await pidsIn(path('pid')))[0], 'SIGKILL');
        expect([(await lost).signal, await next]).toEqual(['SIGKILL', 'x']);
      });

      test('when it is aborted while it waits for a retry', async () => {
        const { call, path, stats } = await open();
        const controller = new AbortController();
        const options = { retries: 1, retryDelay: 600_000, signal: controller.signal };
        const waiting = failure(call('step', { id: 1, log: path('log'), failures: 1 }, options));
        await call('pid');
        controller.abort('enough');
        expect(await waiting).toBe('enough');
        expect(stats()).toMatchObject({ queued: 0, running: 0, completed: 1, failed: 1 });
      });
    });

    describe('2. a stall is loud', () => {
      test('a task does not wait for a process that earlier code has blocked', async () => {
        vi.spyOn(console, 'error').mockImplementation(() => {});
        onTestFinished(() => void vi.restoreAllMocks());
        const { call, path, write } = await open(isCommand ? 2 : 1);
        const left = call('leave', { go: path('go'), done: path('blocked'), blocks: true });
        if (reusesProcesses) await left;
        else left.catch(() => {});
        write('go', '');
        await until(() => existsSync(path('blocked')));
        expect(await call('text', { length: 1 })).toBe('x');
      });

      test('a stopped process still meets its timeout', async () => {
        const { call, path } = await open();
        const late = failure(call('hold', { started: path('pid') }, { timeout: 2000 }));
        const pids = await pidsIn(path('pid'));
        process.kill(pids[0], 'SIGSTOP');
        expect((await late).code).toBe('CLPR_TIMEOUT');
        await gone(pids);
      });
    });

    describe('3. blame is exact', () => {
      test('an uncaught error fails the task whose code threw it', async () => {
        const { call } = await open();
        const [own, next] = await Promise.all([failure(call('throwFromTimer')), call('text', { length: 1 })]);
        expect(isCommand ? String(own.stderr) : own.cause.message).toContain('my own');
        expect(next).toBe('x');
      });

      test.skipIf(isCommand)('one that a finished task left goes to stderr, and fails no other', async () => {
        const { call, path, write, workerStderr } = await open(reusesProcesses ? 1 : 2);
        const left = call('leave', { go: path('go'), done: path('thrown') });
        const innocent = call('hold', { started: path('pid'), release: path('release') });
        await pidsIn(path('pid'));
        write('go', '');
        await until(() => /"leave".*left behind\n +at .*conformance\.mjs/.test(workerStderr()));
        write('release', '');
        const [culprit] = await Promise.all([left, innocent]);
        expect(await call('pid')).not.toBe(culprit);
        await gone(culprit);
      });
    });

    describe('4. options mean the same', () => {
      test('retries gives that many further attempts', async () => {
        const { call, path } = await open();
        expect(await call('step', { id: 1, log: path('a'), failures: 2 }, { retries: 2 })).toBe(1);
        await failure(call('step', { id: 1, log: path('b'), failures: 9 }, { retries: 1 }));
        expect([linesOf(path('a')).length, linesOf(path('b')).length]).toEqual([3, 2]);
      });

      test.skipIf(reusesProcesses)('with no retryDelay a task keeps its turn', async () => {
        const { call, path } = await open();
        await Promise.all(
          [1, 0].map((failures, id) => call('step', { id, log: path('log'), failures }, { retries: 1 })),
        );
        expect(linesOf(path('log')).join('')).toBe('001');
      });

      test('a task that waits out retryDelay holds no place', async () => {
        const { call, path } = await open();
        const flaky = call(
          'step',
          { id: 'flaky', log: path('log'), failures: 1 },
          { retries: 1, retryDelay: 1500 },
        );
        await until(() => linesOf(path('log')).length > 0);
        await Promise.all([flaky, call('step', { id: 'other', log: path('log') })]);
        expect(linesOf(path('log'))).toEqual(['flaky', 'other', 'flaky']);
      });

      test('timeout applies to each attempt', async () => {
        const { call, path } = await open();
        const events = recordEvents();
        const error = await failure(call('hold', { started: path('pids') }, { timeout: 200, retries: 1 }));
        expect(error.code).toBe('CLPR_TIMEOUT');
        expect(events.filter(({ kind }) => kind === 'start').map(({ attempt }) => attempt)).toEqual([1, 2]);
      });

      test('maxMemory kills a task that passes it', async () => {
        const { call } = await open();
        expect((await failure(call('grow', 0, { maxMemory: 200 * 2 ** 20 }))).code).toBe('CLPR_MEMORY_LIMIT');
      });

      test('signal kills the running task with no retry, and the waiting one never starts', async () => {
        const { call, path } = await open();
        const controller = new AbortController();
        const options = { signal: controller.signal, retries: 3 };
        const aborted = range(2).map(() => failure(call('hold', { started: path('pids') }, options)));
        const pids = await pidsIn(path('pids'));
        controller.abort('enough');
        expect(await Promise.all(aborted)).toEqual(['enough', 'enough']);
        await gone(pids);
        await call('pid');
        expect(linesOf(path('pids'))).toHaveLength(1);
      });

      test('priority orders the waiting tasks', async () => {
        const { call, path, write, stats } = await open();
        const held = call('hold', { started: path('pid'), release: path('go') });
        await pidsIn(path('pid'));
        const waiting = [0, 5, -1, 5].map((priority, id) =>
          call('step', { id, log: path('log') }, { priority }),
        );
        await until(() => stats().running === 1 && stats().queued === 4);
        write('go', '');
        await Promise.all([held, ...waiting]);
        expect(linesOf(path('log')).join('')).toBe('1302');
      });

      test.skipIf(isCommand)('an onProgress that throws cancels its task, with no retry', async () => {
        const { call, path } = await open();
        const options = { retries: 3, onProgress: () => JSON.parse('{') };
        expect(await failure(call('hold', { started: path('pids') }, options))).toBeInstanceOf(SyntaxError);
        await gone(await pidsIn(path('pids')));
        await call('pid');
        expect(linesOf(path('pids'))).toHaveLength(1);
      });
    });

    describe("5. callbacks run in their caller's context", () => {
      test('onProgress and the events see the store of their own call', async () => {
        const { call, path, write } = await open();
        const storage = new AsyncLocalStorage();
        const events = recordEvents(() => ({ store: storage.getStore() }));
        const seen = [];
        const onProgress = () => seen.push(storage.getStore());
        const args = { started: path('pids'), release: write('go', '') };
        await Promise.all(
          ['a', 'b'].map((store) => storage.run(store, () => call('hold', args, { onProgress }))),
        );
        expect(events.map(({ store }) => store).sort()).toEqual(['a', 'a', 'b', 'b']);
        expect(seen).toEqual(isCommand ? [] : ['a', 'b']);
      });

      test('a delivered value is not kept', async () => {
        const { call } = await open();
        const result = await call('large', 0, { timeout: 60_000 }).then((value) => new WeakRef(value));
        await until(async () => {
          await new Promise(setImmediate);
          gc();
          return result.deref() === undefined;
        }, 5000);
      });
    });

    test('6. a worker that is closed awaits its clean-ups and flushes its streams', async () => {
      const { call, path, close } = await open();
      await call('unfinished', { log: path('log') });
      await close();
      expect([readFileSync(path('log'), 'utf8'), linesOf(path('log.stream'))]).toEqual([
        'cleaned up\n',
        [...'abc'],
      ]);
    });

    // The command line, which alone makes a runner for commands, changes neither.
    test.skipIf(isCommand)('7. a later worker has the directory and environment of the first', async () => {
      const { call, path, folder } = await open();
      const first = await call('surroundings');
      const home = process.cwd();
      onTestFinished(() => {
        process.chdir(home);
        vi.unstubAllEnvs();
      });
      process.chdir(folder);
      vi.stubEnv('CONFORMANCE_COLOUR', 'green');
      await failure(call('hold', { started: path('pid') }, { timeout: 1 }));
      expect(await call('surroundings')).toEqual(first);
    });

    describe('events', () => {
      test('each attempt has a start and an end, with one id for the task', async () => {
        const { call, path } = await open();
        const events = recordEvents();
        await call('step', { id: 1, log: path('log'), failures: 1 }, { retries: 1 });
        const pid = await call('pid');
        const [{ id }] = events;
        expect(events).toMatchObject([
          { kind: 'start', id, action: 'step', attempt: 1 },
          { kind: 'end', id, attempt: 1, status: 'failed' },
          { kind: 'start', id, attempt: 2 },
          { kind: 'end', id, attempt: 2, status: 'done' },
          { kind: 'start', id: id + 1, action: 'pid', pid },
          { kind: 'end', id: id + 1, pid, status: 'done', duration: expect.toSatisfy((time) => time >= 0) },
        ]);
      });

      test('a cancelled attempt ends as killed, and a task that never started has none', async () => {
        const { call, path } = await open();
        const events = recordEvents();
        const controller = new AbortController();
        const calls = range(2).map(() =>
          failure(call('hold', { started: path('pid') }, { signal: controller.signal })),
        );
        await until(() => events.length > 0);
        controller.abort();
        await Promise.all(calls);
        expect(events).toMatchObject([{ kind: 'start' }, { kind: 'end', status: 'killed' }]);
      });
    });
  });
}
