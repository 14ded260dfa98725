// Damaged bytes give a value or CLPR_BAD_DATA, and never a crash, a hang or memory out of proportion.

import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FIRST_LINE, HEADER_CRC_AT } from '../lib/batch/journal/format.js';
import { KeyIndex } from '../lib/batch/journal/key-index.js';
import { JournalReader } from '../lib/batch/journal/reader.js';
import { FrameReader } from '../lib/channel/frame-reader.js';
import { FrameWriter } from '../lib/channel/frame-writer.js';
import { Block, bytesOf, payloadOf } from '../lib/codec/block.js';
import { checksum } from '../lib/codec/checksum.js';
import { pack } from '../lib/codec/codec.js';
import { decode } from '../lib/codec/decoder.js';
import { Format } from '../lib/codec/format.js';
import { useAddonAt } from '../lib/native/addon.js';
import { seeded } from './support/random.mjs';
import { root, sandbox } from './support/sandbox.js';

useAddonAt(`${root}/build/Release/clpr.node`);

const EXTREMES = [0, -1, 2 ** 31 - 1, -(2 ** 31), 2 ** 27, 2 ** 20];

function damage(words, random) {
  for (let changes = 1 + random(3); changes > 0; changes--) {
    const at = random(words.length);
    const extreme = EXTREMES[random(EXTREMES.length)];
    const choices = [
      words[at] ^ (1 << random(32)),
      extreme,
      (extreme & ~15) | (words[at] & 15),
      words[random(words.length)],
      random(256),
    ];
    words[at] = choices[random(choices.length)];
  }
}

/** Runs each attempt, and gives how many were refused. */
function refusals(count, attempt) {
  let refused = 0;
  for (let round = 0; round < count; round++) {
    const before = round % 16 === 0 && process.memoryUsage();
    try {
      attempt(round);
    } catch (error) {
      if (error.code !== 'CLPR_BAD_DATA') throw error;
      refused++;
    }
    if (!before) continue;
    const after = process.memoryUsage();
    expect(after.arrayBuffers + after.heapUsed - before.arrayBuffers - before.heapUsed).toBeLessThan(2 ** 23);
  }
  return refused;
}

test("the codec's fast path", () => {
  const random = seeded(1);
  const extras = fc.record(
    {
      date: fc.date(),
      bytes: fc.uint8Array().map(Buffer.from),
      floats: fc.float64Array(),
      long: fc.constant('é'.repeat(4096)),
    },
    { requiredKeys: [] },
  );
  const samples = fc
    .sample(fc.tuple(fc.jsonValue({ stringUnit: 'binary' }), extras), { seed: 1, numRuns: 400 })
    .map((value) => pack([value, value]))
    .filter(({ block, start }) => block.words[start] !== Format.v8)
    .map((payload) => new Uint8Array(bytesOf(payload)));
  const refused = refusals(60_000, (round) => {
    const payload = payloadOf(samples[round % samples.length].slice());
    damage(payload.block.words.subarray(0, 200), random);
    decode({ ...payload, end: random(8) ? payload.end : random(payload.end) });
  });
  expect([refused > 10_000, Object.keys(Object.prototype)]).toEqual([true, []]);
});

test('frames in a ring', () => {
  const random = seeded(2);
  const ring = new Block(new ArrayBuffer(4096), 0, 1024);
  const values = [4, 600].map((length) => pack('x'.repeat(length)));
  const refused = refusals(30_000, () => {
    const writer = new FrameWriter(ring, { consumed: () => 0, flush() {} });
    for (let id = 0; id < 3; id++) writer.write(3, id, 0, 0, 0, values[random(2)], false);
    damage(ring.words.subarray(0, random(2) ? 16 : writer.position), random);
    const reader = new FrameReader(ring, 2 ** 28);
    reader.limit = random(8) ? writer.position : random(2048);
    while (reader.next()) {
      if (reader.start > reader.end || reader.end > reader.block.words.length)
        throw new Error('Out of bounds');
      decode(reader);
    }
  });
  expect(refused).toBeGreaterThan(5000);
});

test('a journal, even with its checksums made to fit', () => {
  const random = seeded(3);
  const path = sandbox().path('journal');
  const whole = Buffer.from(
    JSON.parse(readFileSync(`${root}/test/fixtures/stored/journal-1.json`, 'utf8')).journal,
    'base64',
  );
  writeFileSync(path, whole);
  const fd = openSync(path, 'r+');
  const refused = refusals(10_000, () => {
    const { block } = payloadOf(new Uint8Array(whole));
    const first = FIRST_LINE.length / 4;
    damage(random(2) ? block.words : block.words.subarray(first, first + 1), random);
    if (random(2)) block.words[first + HEADER_CRC_AT] = checksum(block.words, first, first + HEADER_CRC_AT);
    writeFileSync(path, block.bytes, { flag: 'r+' });
    const reader = new JournalReader(path, fd, random(4) ? whole.length : random(whole.length));
    const offsets = [];
    reader.scan(Object.assign(new KeyIndex(), { add: (_words, _at, offset) => offsets.push(offset) }));
    for (const offset of offsets) decode(reader.valueAt(offset));
  });
  closeSync(fd);
  expect(refused).toBeGreaterThan(3000);
});
