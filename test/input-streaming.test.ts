import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync, writeSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readNames } from '../lib/cli/input/names.js';
import { type ReadOptions, readRecords } from '../lib/cli/input/read.js';
import { openInput } from '../lib/cli/input/source.js';
import { inputOf, latin1, openPipe, outcomeOf, scratch } from './support/input.js';

const MIB = 1024 * 1024;

test('a file has a size, counts its bytes, and comes in several batches', async () => {
  const path = join(scratch(), 'a.json');
  const numbers = Array.from({ length: 200_000 }, (_, index) => index);
  writeFileSync(path, JSON.stringify(numbers));
  const input = openInput(path);
  const batches: unknown[][] = [];
  for await (const batch of readRecords(input, {})) batches.push(batch.map(({ value }) => value));
  expect(batches.length).toBeGreaterThan(1);
  expect(batches.flat()).toEqual(numbers);
  expect([input.size, input.bytesRead]).toEqual(Array(2).fill(JSON.stringify(numbers).length));
});

test('a missing file or a folder throws at once', () => {
  expect(() => openInput(join(scratch(), 'none'))).toThrow(/none \(ENOENT\)/);
  expect(() => openInput(scratch())).toThrow(/it is a folder/);
});

test.each<[string | Buffer, unknown, ReadOptions?]>([
  ['1\n', 1],
  ['a.txt\n', 'a.txt'],
  ['{"a":1}\n', { a: 1 }],
  ['[{"a":1},', { a: 1 }],
  ['a,b\n"x",1\n', { a: 'x', b: '1' }],
  ['a\nx\n', { a: 'x' }, { format: 'csv' }],
  ['[1]\n', [1], { format: 'jsonl' }],
  [latin1('café\n'), 'café', { encoding: 'latin1' }],
])(
  '%j comes through while the pipe stays open, and a waiting read can be left',
  async (text, value, options = {}) => {
    const batches = readRecords(openInput(openPipe(text).path), options)[Symbol.asyncIterator]();
    expect((await batches.next()).value).toMatchObject([{ value }]);
    const waiting = batches.next();
    await batches.return?.();
    expect((await waiting).done).toBe(true);
  },
);

test('a lone array on a quiet pipe waits for what follows, and says so', async () => {
  const { path, writer } = openPipe('[1]\n');
  const stderr = vi.spyOn(process.stderr, 'write').mockImplementation(() => writeSync(writer, '[2]\n') > 0);
  onTestFinished(() => stderr.mockRestore());
  for await (const batch of readRecords(openInput(path), {})) {
    expect(batch.map(({ value }) => value)).toEqual([[1], [2]]);
    break;
  }
  expect(stderr.mock.calls).toEqual([[expect.stringContaining('--format jsonl')]]);
});

test('a wrong guess stops where it shows', async () => {
  const { values, error } = await outcomeOf(
    readRecords(inputOf('stdin', [Buffer.from(`${'1\n'.repeat(200)}x\n`)]), {}),
  );
  expect(values).toHaveLength(200);
  expect(error).toMatch(/line 201: .*--format lines/);
});

test.each(['stdin', 'a named pipe'])(
  'the process exits after it leaves %s, with no library loaded',
  async (kind) => {
    const main = join(scratch(), 'main.cjs');
    const contents = `import { readNames } from './names.js';
    import { openInput } from './source.js';
    import { useAddonAt } from '../../native/addon.js';
    useAddonAt('${resolve('build/Release/clpr.node')}');
    (async () => { for await (const _ of readNames(openInput(process.argv[2]), { nul: false })) break; })();`;
    // No package can be found from the scratch folder, so loading one would fail.
    buildSync({
      stdin: { contents, resolveDir: resolve('lib/cli/input') },
      bundle: true,
      platform: 'node',
      packages: 'external',
      outfile: main,
    });
    const child = spawn(process.execPath, [main, kind === 'stdin' ? '-' : openPipe('a\n').path], {
      stdio: ['pipe', 'inherit', 'inherit'],
      env: {},
    });
    onTestFinished(() => void child.kill());
    child.stdin.write('a\n');
    expect(await once(child, 'exit')).toEqual([0, null]);
  },
);

test.each([
  ['a.jsonl', '1\n"', 'x'],
  ['a.json', '[1,\n[', '1,'],
  ['a.csv', 'a\n"', `${'x'.repeat(1023)}\n`],
  ['a.txt', 'a\n', 'é'],
  ['names', 'a\n', 'x'],
])('an endless record in %s is refused at 64 MiB', async (name, start, filler) => {
  let sent = 0;
  function* endless(): Generator<Buffer> {
    yield Buffer.from(start);
    for (const chunk = Buffer.alloc(MIB, filler); ++sent; ) yield chunk;
  }
  const input = inputOf(name, endless());
  const { error } = await outcomeOf(
    name === 'names' ? readNames(input, { nul: false }) : readRecords(input, {}),
  );
  expect(error).toMatch(`CLPR_LIMIT ${name}, line 2: `);
  expect([64, 65]).toContain(sent);
});
