import { newOrchestrator } from 'clpr';
import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { failure } from './support/sandbox.js';

const invalid = (message) =>
  expect.objectContaining({ code: 'CLPR_INVALID_ARGUMENT', message: expect.stringMatching(message) });

test.each([
  [{ concurrency: 0 }, /"concurrency".*whole number, 1 or more, but got 0/],
  [{ concurrency: '2' }, /"concurrency".*but got '2'/],
  [{ tasksPerWorker: 1.5 }, /"tasksPerWorker".*but got 1.5/],
  [{ killGrace: Number.NaN }, /"killGrace".*milliseconds.*but got NaN/],
  [{ args: ['a\0'] }, /"args".*no NUL byte/],
  [{ env: { A: 1 } }, /"env".*strings.*but got { A: 1 }/],
  [{ entry: '/no/such.js' }, /"entry".*exists.*\/no\/such\.js/],
  [{ dumper: String }, /"dumper" needs a "loader"/],
  [{ host: { getPid: 1 } }, /"getPid".*a function, but got 1/],
  [{ concurency: 2 }, /no option "concurency".*concurrency/],
  [null, /options.*an object, but got null/],
])('newOrchestrator(%j) is refused', (options, message) => {
  expect(() => newOrchestrator(options)).toThrow(invalid(message));
});

test.each([
  [{ timeout: -1 }, /"timeout".*above 0, but got -1/],
  [{ retries: 'many' }, /"retries".*but got 'many'/],
  [{ signal: {} }, /"signal".*AbortSignal/],
  [{ priority: Number.NaN }, /"priority".*finite/],
  [{ maxMemory: '1G' }, /"maxMemory".*but got '1G'/],
])('the task options %j are refused everywhere', async (options, message) => {
  const { clpr, echo } = setUp();
  expect(await failure(echo.run(1, options))).toEqual(invalid(message));
  expect(() => echo.map([], options)).toThrow(invalid(message));
  expect(() => clpr.startAction(echo, 1, options)).toThrow(invalid(message));
});

test('definitions, names and sources are checked at once', () => {
  const { clpr, echo } = setUp();
  expect(() => clpr.addAction({ callback() {} })).toThrow(invalid(/"name".*but got undefined/));
  expect(() => clpr.addAction({ name: 'new' })).toThrow(invalid(/"callback".*a function/));
  expect(() => clpr.addAction({ name: 'echo', callback() {} })).toThrow(
    expect.objectContaining({ code: 'CLPR_DUPLICATE_ACTION' }),
  );
  expect(() => clpr.startAction('nope')).toThrow(
    expect.objectContaining({ code: 'CLPR_UNKNOWN_ACTION', action: 'nope' }),
  );
  expect(() => clpr.startAction(5)).toThrow(invalid(/but got 5/));
  expect(() => clpr.addMain('main')).toThrow(invalid(/a function/));
  expect(() => echo.map(5)).toThrow(invalid(/iterable, but got 5/));
});

test('a timeout too long for setTimeout does not fire at once', async () => {
  expect(await setUp().nap.run(30, { timeout: 2 ** 40 })).toBe(30);
});
