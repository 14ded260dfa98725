// Values there and back, one at a time, against the thread pools. The process pools are slower at every size.

import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { range, timed, withPool } from '../measure.mjs';
import { FAST_POOLS } from '../pools/index.mjs';
import { runAll } from './pool.mjs';

const [KiB, MiB] = [2 ** 10, 2 ** 20];

const MAKERS = {
  Buffer: (size) => Buffer.alloc(size, 'not all the same'),
  string: (size) => Buffer.alloc(size, 'not all the same').toString('latin1'),
  Float64Array: (size) => Float64Array.from({ length: size / 8 }, (_, at) => at / 3),
};

export const sizeName = (size) => (size < MiB ? `${size / KiB} KiB` : `${size / MiB} MiB`);

/** Microseconds for each call, over at least `least` calls and `duration` milliseconds, and the last result. */
async function repeat(call, least, duration) {
  let [count, result] = [0, undefined];
  const start = performance.now();
  for (; count < least || performance.now() - start < duration; count++) result = await call(count);
  return [((performance.now() - start) / count) * 1000, result];
}

async function timeCalls(call) {
  await repeat(call, 2, 250);
  return repeat(call, 5, 400);
}

const bytesOf = (value) =>
  typeof value === 'string'
    ? Buffer.from(value)
    : Buffer.from(value.buffer, value.byteOffset, value.byteLength);

const echoRow = (kind, size, times) => ({
  id: `${kind}-${sizeName(size).replace(' ', '')}`.toLowerCase(),
  title: `A ${sizeName(size)} ${kind}, there and back`,
  unit: 'µs',
  target: { times },
  contenders: FAST_POOLS,
  payload: { kind, size },
  measure: (name) =>
    withPool(name, {}, async (pool) => {
      const [value, echo] = [MAKERS[kind](size), pool.task('echo')];
      const [time, echoed] = await timeCalls(() => echo(value));
      assert.ok(bytesOf(echoed).equals(bytesOf(value)));
      return time;
    }),
});

const HIGHER_TARGETS = { [`Float64Array ${64 * KiB}`]: 2, [`Buffer ${MiB}`]: 2 };

const sweep = Object.keys(MAKERS).flatMap((kind) =>
  range(9, (step) => KiB * 4 ** step).map((size) => ({
    ...echoRow(kind, size, HIGHER_TARGETS[`${kind} ${size}`] ?? 1.2),
    group: 'sizes',
  })),
);

function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return files.map(({ parentPath, name }) => readFileSync(join(parentPath, name)));
}

export const payloadRows = [
  ...sweep,
  echoRow('Buffer', 32 * MiB, 2),
  {
    id: 'shared',
    title: 'A view on a 32 MiB `sharedBuffer`; peers get a SharedArrayBuffer',
    unit: 'µs',
    target: { times: 2 },
    contenders: FAST_POOLS,
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const size = 32 * MiB;
        const whole =
          name === 'clpr'
            ? (await import('clpr')).sharedBuffer(size)
            : new Uint8Array(new SharedArrayBuffer(size));
        const [view, touch] = [whole.subarray(size / 4, size / 2), pool.task('touch')];
        const [time] = await timeCalls(async (count) => {
          const value = count % 256;
          if ((await touch({ view, value })) !== size / 4 || whole[size / 2 - 1] !== value)
            throw new Error('Not shared');
        });
        return time;
      }),
  },
  {
    id: 'gzip',
    title: 'The contents of `node_modules`, gzipped and returned',
    unit: 'ms',
    target: { times: 1 },
    contenders: FAST_POOLS,
    measure: (name) =>
      withPool(name, {}, async (pool) => {
        const contents = contentsOf(fileURLToPath(new URL('../../node_modules', import.meta.url)));
        const [time, gzipped] = await timed(() => runAll(pool, 'gzip', contents));
        assert.ok(contents.every((bytes, at) => bytes.equals(gunzipSync(gzipped[at]))));
        return time;
      }),
  },
];
