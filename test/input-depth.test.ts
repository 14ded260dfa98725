import { expect, test } from 'vitest';
import { MAX_DEPTH } from '../lib/cli/input/json/depth.js';
import { readRecords } from '../lib/cli/input/read.js';
import { toJson } from '../lib/cli/json.js';
import { withCli } from './support/cli.js';
import { inputOf, type Outcome, outcomeOf } from './support/input.js';

const objects = (depth: number): string => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
const arrays = (depth: number): string => `${'['.repeat(depth)}1${']'.repeat(depth)}`;

function read(name: string, text: string): Promise<Outcome> {
  return outcomeOf(readRecords(inputOf(name, [Buffer.from(text)]), {}));
}

test.each<[string, (depth: number) => string]>([
  ['a.jsonl', (depth) => `1\n${objects(depth)}\n`],
  ['a.json', (depth) => `[1,\n${arrays(depth)}]`],
  ['stdin', (depth) => `1\n${arrays(depth)}\n`],
])('%s is read up to the limit of depth, and refused past it', async (name, text) => {
  expect((await read(name, text(MAX_DEPTH))).lines).toEqual([1, 2]);
  const { lines, error } = await read(name, text(MAX_DEPTH + 1));
  expect(lines).toEqual([1]);
  expect(error).toMatch(/line 2: the record is nested/);
});

test('brackets in a string, or side by side, are no depth', async () => {
  const text = JSON.stringify([`"${'['.repeat(MAX_DEPTH + 1)}`, ...Array(MAX_DEPTH + 1).fill([])]);
  expect((await read('a.jsonl', text)).error).toBeUndefined();
});

test.each<[string, (inner: unknown) => unknown, string, string]>([
  ['maps', (inner) => new Map([[1, inner]]), '{"$map":[[1,', ']]}'],
  ['sets', (inner) => new Set([inner]), '{"$set":[', ']}'],
])('%s are printed at any depth', (_, wrap, open, close) => {
  let value: unknown = 1;
  for (let depth = 0; depth < 20_000; depth++) value = wrap(value);
  expect(toJson(value) === `${open.repeat(20_000)}1${close.repeat(20_000)}`).toBe(true);
});

test('--dry-run prints the deepest record', async () => {
  const input = `${objects(MAX_DEPTH)}\n${arrays(MAX_DEPTH)}\n`;
  const { code, stdout } = await withCli().clpr(['run', 'tasks.mjs', 'echo', '--dry-run'], input);
  expect([code, stdout === input]).toEqual([0, true]);
});

test.each([[[]], [['--journal', 'done']]])(
  'a record too deep for a worker fails alone and by its line, with the flags %j',
  async (flags) => {
    const depths = [1000, 1500, 2000, 2500, 3000, 5000, MAX_DEPTH];
    const records = [...depths.flatMap((depth) => [objects(depth), arrays(depth)]), '"last"'];
    const { code, stdout, stderr } = await withCli().clpr(
      ['run', 'tasks.mjs', 'echo', '-j1', ...flags],
      records.join('\n'),
    );
    const printed = stdout.split('\n');
    const reported = records.map((_, index) => stderr.includes(`stdin, line ${index + 1} (`));
    expect(reported).toEqual(records.map((record) => !printed.includes(record)));
    expect([code, reported[0], reported.at(-1)]).toEqual([1, false, false]);
  },
);
