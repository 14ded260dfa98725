// The supervisor as a state machine, over a runner that starts no process.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextTurn, now } from '../lib/async/timer.js';
import { Codec, pack } from '../lib/codec/codec.js';
import { taskSettings } from '../lib/runner/options.js';
import { Task } from '../lib/runner/task.js';
import { Supervisor } from '../lib/task/supervisor.js';
import { until } from './support/sandbox.js';

class Noted extends Task {
  outcomes = [];
  succeed(value) {
    this.outcomes.push(value);
  }
  fail(reason) {
    this.outcomes.push(reason);
  }
}

function setUp({ width = 1, maxQueue = undefined, stops = () => true } = {}) {
  const held = new Set();
  const stopped = [];
  const makeRunner = (sink) => ({
    width,
    demand: width,
    dispatch() {
      for (let task = held.size < width && sink.next(); task; task = held.size < width && sink.next()) {
        held.add(task);
        sink.started(task, { pid: 1, residentBytes: () => 100 }, now());
      }
    },
    held: () => [...held],
    stop: (task) => held.has(task) && stopped.push(task) > 0 && stops(),
  });
  const supervisor = new Supervisor(makeRunner, new Codec({}), maxQueue);
  const submit = (options = {}) => {
    const task = new Noted('task', taskSettings(options));
    supervisor.submit(task, options.signal);
    supervisor.flush();
    return task;
  };
  const end = (task, error?) => {
    held.delete(task);
    if (error) supervisor.failed(task, error);
    else supervisor.succeeded(task, pack('result'));
    supervisor.flush();
  };
  return { supervisor, submit, end, held, stopped };
}

test('under any order of events, each task settles once and the counts add up', async () => {
  const step = fc.tuple(
    fc.constantFrom('submit', 'succeed', 'fail', 'cancel', 'cancelAll', 'turn'),
    fc.nat(9),
  );
  const run = async (steps) => {
    const { supervisor, submit, end, held } = setUp({ width: 2 });
    const tasks = [];
    for (const [kind, n] of steps) {
      const running = [...held][n % held.size];
      if (kind === 'submit')
        tasks.push(submit({ retries: n % 3, priority: n % 2, retryDelay: n > 6 ? 1e6 : 0 }));
      else if (kind === 'turn') await nextTurn();
      else if (kind === 'cancel' && tasks[n]) supervisor.cancel(tasks[n], 'cancelled');
      else if (kind === 'cancelAll' && n === 0) supervisor.cancelAll(() => 'closed');
      else if (running && kind === 'succeed') end(running);
      else if (running && kind === 'fail') end(running, 'error');
      const { queued, running: count, completed, failed } = supervisor.counts();
      expect(completed + failed).toBe(tasks.flatMap(({ outcomes }) => outcomes).length);
      expect(queued + count + completed + failed).toBe(tasks.length);
    }
    supervisor.cancelAll(() => 'closed');
    for (const task of held) end(task);
    await supervisor.drain();
    expect([supervisor.pending, supervisor.queued]).toEqual([0, 0]);
    for (const task of tasks) {
      expect(task.outcomes).toHaveLength(1);
      expect(task.attempt).toBeLessThanOrEqual(task.settings.retries + 1);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), run), {
    seed: 11,
    numRuns: 300,
  });
});

test.each([
  [{ timeout: 1 }, 'CLPR_TIMEOUT'],
  [{ maxMemory: 99 }, 'CLPR_MEMORY_LIMIT'],
])('an attempt that is stopped for %j fails with that limit, not with its crash', async (limit, code) => {
  const { submit, end, stopped } = setUp();
  const task = submit(limit);
  await until(() => stopped.length > 0);
  end(task, 'crash');
  expect(task.outcomes).toMatchObject([{ code }]);
});

test('an attempt that had ended before its timeout was noticed keeps its own error', async () => {
  const { submit, end, stopped } = setUp({ stops: () => false });
  const task = submit({ timeout: 1 });
  await until(() => stopped.length > 0);
  end(task, 'its own');
  expect(task.outcomes).toEqual(['its own']);
});

test.each(['CLPR_UNKNOWN_ACTION', 'CLPR_SERIALIZATION'])('%s is not retried', (code) => {
  const { submit, end } = setUp();
  const task = submit({ retries: 5 });
  end(task, { code });
  expect(task.outcomes).toEqual([{ code }]);
});

test('the queue is full at maxQueue tasks beyond those that run', () => {
  const { supervisor, submit } = setUp({ width: 2, maxQueue: 1 });
  submit();
  submit();
  supervisor.checkRoom('task');
  submit();
  expect(() => supervisor.checkRoom('task')).toThrow(/maxQueue/);
});

test('a task with no limit and no listener asks for no report of its start', () => {
  expect(setUp().submit().reportsStart).toBe(false);
});
