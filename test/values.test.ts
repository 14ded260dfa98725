import { createSecretKey, randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { failure, range, sandbox, script } from './support/sandbox.js';
import { assertSameGraph, cloneable } from './support/values.js';

test('any cloneable value comes back as structuredClone gives it', async () => {
  const { echo } = setUp();
  await fc.assert(
    fc.asyncProperty(cloneable, async (value) =>
      assertSameGraph(await echo.run(value), structuredClone(value)),
    ),
    { seed: 20260101, numRuns: 1500 },
  );
});

test('so do the values that shortcuts get wrong', async () => {
  const { echo } = setUp();
  const memory = new ArrayBuffer(32);
  const holey = [1, 2, 3];
  delete holey[1];
  const shared = range(100).map((id) => ({ id }));
  const values = [
    [-0, Number.NaN, 2 ** 27, -(2 ** 27), 2 ** 27 - 1, -(2 ** 27) - 1, 2 ** 31, 5e-324],
    ['\ud800', 'é\udc00', '\0', 'ÿ', ''],
    Object.assign(holey, { named: true }),
    Object.assign([1], { named: true }),
    JSON.parse('{"__proto__": {"polluted": true}, "toString": 1}'),
    { ['k'.repeat(300)]: 1, '€': 2, '': 3 },
    Object.fromEntries(range(500).map((id) => [`key${id}`, id])),
    [shared, [...shared].reverse()],
    [new Uint8Array(memory, 4, 8), new DataView(memory, 2), new BigInt64Array(memory), memory],
    range(500).reduce((inner) => [inner], []),
    new (class Point {
      x = 1;
    })(),
    {
      get computed() {
        return 5;
      },
    },
    [/a+/gi, new Date(Number.NaN), 2n ** 100n, new RangeError('as a value')],
  ];
  for (const value of values) assertSameGraph(await echo.run(value), structuredClone(value));
});

test('what structuredClone refuses is refused', async () => {
  const { echo } = setUp();
  const argumentsObject = (function () {
    // biome-ignore lint/complexity/noArguments: the object under test
    return arguments;
  })(1);
  for (const value of [
    Symbol('s'),
    new Proxy({}, {}),
    new Proxy([], {}),
    new WeakMap(),
    Promise.resolve(),
    argumentsObject,
  ]) {
    expect((await failure(echo.run({ value }))).code).toBe('CLPR_SERIALIZATION');
  }
});

test('a Buffer stays a Buffer, on both paths', async () => {
  const { echo } = setUp();
  const bytes = Buffer.from('abcde');
  for (const other of [1, 1n]) {
    const [first, second, empty] = await echo.run([bytes, bytes, Buffer.alloc(0), other]);
    expect([first, empty]).toStrictEqual([bytes, Buffer.alloc(0)]);
    expect(second).toBe(first);
  }
});

test('values larger than the ring arrive whole, among small ones, and stay as they arrived', async () => {
  const { echo } = setUp();
  const sizes = [65_400, 65_536, 65_600, 524_288, 3_000_001, 3_000_002, 20_000_000, 20_000_001];
  const buffers = sizes.flatMap((size) => [randomBytes(size), randomBytes(3)]);
  const together = await Promise.all(buffers.map((bytes) => echo.run(bytes)));
  const inTurn = [];
  for (const bytes of buffers) inTurn.push(await echo.run(bytes));
  expect(buffers.every((bytes, at) => bytes.equals(together[at]) && bytes.equals(inTurn[at]))).toBe(true);

  const others = [
    'é'.repeat(2e6),
    '\ud83d€'.repeat(1e6),
    range(100_000).map((id) => ({ id: `n${id}` })),
    new Float64Array(1e6).fill(0.5),
  ];
  for (const value of others) assertSameGraph(await echo.run(value), structuredClone(value));
});

test.each([
  ['a string', 'JSON.stringify(value)'],
  ['bytes', 'new TextEncoder().encode(JSON.stringify(value))'],
])('a dumper that gives %s replaces the structured clone, for tasks and jobs', async (_, dumped) => {
  const { stdout } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator({ dumper: (value) => ${dumped}, loader: (data) => JSON.parse(Buffer.from(data)) });
    const kind = clpr.addAction({ name: 'kind', callback: (args) => args && [typeof args.when, new Date(0)] });
    await clpr.addMain(async () => {
      const args = { when: new Date(0), skipped() {} };
      console.log(...(await kind.run(args)), typeof (await clpr.startAction(kind, args).wait())[1], await kind.run());
    });`),
  );
  expect(stdout).toBe('string 1970-01-01T00:00:00.000Z string undefined\n');
});

test('arguments of about half the ring reach a slow task, one after another', async () => {
  const { measure } = setUp({ concurrency: 1 });
  for (const step of range(120)) {
    const length = 440_000 + ((step * 7919) % 70_000);
    expect(await measure.run(Buffer.alloc(length))).toBe(length);
  }
});

class Holder {
  constructor(inner) {
    this.inner = inner;
  }
}

test.each([
  ['url is a URL', { url: Object.assign(new URL('file:///a'), { tag: 1 }) }],
  ['rows[1].headers is a', { rows: [{}, { headers: new Headers({ a: 'b' }) }] }],
  ['["a b"].values()[0] is a Blob', { 'a b': new Map([[1, new Blob(['text'])]]) }],
  ['inner.inner is a URLSearchParams', new Holder(new Holder(new URLSearchParams('a=b')))],
  [
    'cause is a Module',
    new Error('', { cause: new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0)) }),
  ],
  ['signal is an AbortSignal', { signal: new AbortController().signal }],
  ['key is a SecretKeyObject', { key: createSecretKey(Buffer.alloc(16)) }],
  ['hooks.whenSaved is a function', { hooks: { whenSaved() {} } }],
])('a value that would not arrive whole is refused: %s', async (words, value) => {
  expect(await failure(setUp().echo.run(value))).toMatchObject({
    code: 'CLPR_SERIALIZATION',
    message: expect.stringContaining(`the field ${words}`),
  });
});

test('a thrown value keeps the fields beside one that cannot be sent', async () => {
  const { stdout } = await sandbox().run(
    script(`
    const clpr = c.newOrchestrator();
    const fail = clpr.addAction({ name: 'fail', callback() { throw { code: 1, response: { status: 404, headers: new Headers() } }; } });
    await clpr.addMain(() => fail.run().catch((error) => console.log(JSON.stringify(error))));`),
  );
  expect(stdout).toBe('{"code":1,"response":{"status":404}}\n');
});

test('a Map whose class overrides its iterators arrives as a Map', async () => {
  const odd = Object.assign(new (class extends Map {})([[1, 2]]), { keys: 0, values: 0 });
  expect(await setUp().echo.run(odd)).toEqual(new Map([[1, 2]]));
});
