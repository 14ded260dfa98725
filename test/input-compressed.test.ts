import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import zlib, { constants, gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CountedInput } from '../lib/cli/counted-input.js';
import { readNames } from '../lib/cli/input/names.js';
import { readRecords } from '../lib/cli/input/read.js';
import { openInput } from '../lib/cli/input/source.js';
import {
  inputOf,
  latin1,
  type Outcome,
  openPipe,
  outcomeOf,
  readEveryWay,
  scratch,
  utf16le,
} from './support/input.js';

type Compress = (content: string | Buffer) => Buffer;

const zstdSync: ((content: string | Buffer, options: object) => Buffer) | undefined = Reflect.get(
  zlib,
  'zstdCompressSync',
);
const CHECKSUM_PARAMETER = 201;
const zstd: Compress = (content) => zstdSync?.(content, { params: { [CHECKSUM_PARAMETER]: 1 } }) as Buffer;

const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');
const joined = (...parts: (string | Buffer)[]): Buffer =>
  Buffer.concat(parts.map((part) => Buffer.from(part)));
const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function read(name: string, content: Buffer): Promise<Outcome> {
  return readEveryWay(name, content, (input) => readRecords(input, {}));
}

function readOnce(name: string, content: Buffer): Promise<Outcome> {
  return outcomeOf(readRecords(inputOf(name, [content]), {}));
}

function tarHeader(): Buffer {
  const header = Buffer.alloc(512);
  header.write('rows.csv');
  header.write('011234\0 ', 148);
  header.write('ustar', 257);
  return header;
}

describe.for<[string, string, Compress]>([
  ['gzip', 'gz', gzipSync],
  ['zstd', 'zst', zstd],
])('%s', ([format, extension, compress]) => {
  const it = test.skipIf(format === 'zstd' && !zstdSync);

  it('is told by its content', async () => {
    expect(await read('stdin', compress('1\n2\n'))).toEqual({ values: [1, 2], lines: [1, 2], notices: [] });
  });

  it('takes its format from the inner extension', async () => {
    expect((await read(`a.CSV.${extension}`, compress('n\n1\n'))).values).toEqual([{ n: '1' }]);
  });

  it('may hold any encoding', async () => {
    expect((await read('a.txt', compress(utf16le('\ufeffé\r\n')))).values).toEqual(['é']);
  });

  it.each([false, true])('may hold names, with nul: %s', async (nul) => {
    const content = compress(nul ? 'a\0b\0' : 'a\nb\n');
    expect((await readEveryWay('list', content, (input) => readNames(input, { nul }))).values).toEqual([
      'a',
      'b',
    ]);
  });

  it('is read whole when several are joined', async () => {
    const { values, error } = await read('stdin', joined(compress('1\n2'), compress(''), compress('3\n')));
    expect([values, error]).toEqual([[1, 23], undefined]);
  });

  it('is an error when cut at any byte, and gives no part of a record', async () => {
    const [first, second] = [compress('10\n20\n'), compress('30\n40\n')];
    const whole = joined(first, second);
    for (const length of upTo(whole.length).filter((length) => length !== first.length)) {
      const { values, error } = await readOnce(`a.${extension}`, whole.subarray(0, length));
      expect(error).toMatch(/^CLPR_BAD_DATA a\.\w+, line \d: .*truncated/);
      expect(values).toEqual(
        [10, 20, 30, 40].slice(0, Math.max(values.length, length > first.length ? 2 : 0)),
      );
    }
  });

  it('gives the records before a cut in a long file, and the line of the cut', async () => {
    const whole = compress(upTo(200_000).join('\n'));
    const { values, error } = await readOnce('stdin', whole.subarray(0, -1000));
    expect(values.length).toBeGreaterThan(150_000);
    expect(values.every((value, index) => value === index)).toBe(true);
    expect(error).toMatch(`line ${values.length + 1}: the ${format} data is truncated`);
  });

  it('never passes wrong records silently, whichever byte is damaged', async () => {
    const whole = compress(`${upTo(40).join('\n')}\n`);
    for (const at of upTo(whole.length).slice(4)) {
      const changed = Buffer.from(whole);
      changed[at] ^= 0x10;
      const { values, error } = await readOnce('a.jsonl', changed);
      if (error === undefined) expect(values).toEqual(upTo(40));
      else expect(error).toMatch(/damaged|truncated/);
    }
  });

  it('gives its records before a checksum that is wrong', async () => {
    const content = compress('1\n2\n');
    content[content.length - 1] ^= 1;
    expect(await read('stdin', content)).toMatchObject({
      values: [1, 2],
      error: expect.stringMatching(/checksum/),
    });
  });

  it.each(['more text\n', '\0\0more'])(
    'gives its records before the appended %j, which is an error',
    async (tail) => {
      expect(await read('stdin', joined(compress('1\n2\n'), tail))).toMatchObject({
        values: [1, 2],
        error: expect.stringMatching(`line 3: .*not ${format}`),
      });
    },
  );

  it('expands only as fast as it is read', async () => {
    const input = inputOf('a.txt', [compress(Buffer.alloc(64 << 20, `${'x'.repeat(1023)}\n`))]);
    for await (const batch of readRecords(input, {})) {
      expect(batch.length).toBeLessThanOrEqual(1024);
      break;
    }
  });

  it('comes through a pipe that stays open, and a waiting read can be left', async () => {
    const batches = readRecords(openInput(openPipe(compress('1\n')).path), {})[Symbol.asyncIterator]();
    expect((await batches.next()).value).toMatchObject([{ value: 1 }]);
    const waiting = batches.next();
    await batches.return?.();
    expect((await waiting).done).toBe(true);
  });

  it('has an estimate of its records from the start, even when one read holds all of it', async () => {
    const path = join(scratch(), 'a.txt');
    const lines = upTo(10_000).map((index) => `${(index * 7919) % 10_007} ${'x'.repeat(500)}\n`);
    writeFileSync(path, compress(lines.join('')));
    const input = openInput(path);
    const records = new CountedInput(input, readRecords(input, {}));
    let early: number | undefined;
    for await (const _ of records) early ??= records.total;
    expect(early).toBeGreaterThan(5000);
    expect(early).toBeLessThan(20_000);
    expect(records.total).toBe(10_000);
  });

  it('is refused when it holds a tar archive', async () => {
    expect((await readOnce('a.tgz', compress(tarHeader()))).error).toMatch(`"${format} -dc | tar -xOf -"`);
  });

  it('stays as it is in the chunks of openInput', async () => {
    const path = join(scratch(), `a.${extension}`);
    writeFileSync(path, compress('1\n'));
    for await (const chunk of openInput(path).chunks) expect(chunk).toEqual(compress('1\n'));
  });
});

test('a gzip header may have each optional field, and zeros may pad a member', async () => {
  const header = joined(hex('1f8b081e000000000003'), hex('02000000'), 'name\0', 'comment\0');
  const checksum = Buffer.alloc(2);
  checksum.writeUInt16LE(zlib.crc32(header) & 0xffff);
  const content = joined(header, checksum, gzipSync('1\n').subarray(10), '\0\0\0', gzipSync('2\n'), '\0');
  expect(await read('stdin', content)).toEqual({ values: [1, 2], lines: [1, 2], notices: [] });
});

test('gzip that a slow writer has flushed comes through before its end', async () => {
  const { path } = openPipe(gzipSync('1\n', { finishFlush: constants.Z_SYNC_FLUSH }));
  const batches = readRecords(openInput(path), {})[Symbol.asyncIterator]();
  expect((await batches.next()).value).toMatchObject([{ value: 1 }]);
  await batches.return?.();
});

test.skipIf(!zstdSync)('skippable frames of zstd are skipped', async () => {
  const content = joined(hex('502a4d1802000000ffff'), zstd('1\n'), hex('5e2a4d1800000000'));
  expect(await read('stdin', content)).toEqual({ values: [1], lines: [1], notices: [] });
});

test.skipIf(!zstdSync)('zstd with a very long window is refused with the flag that reads it', async () => {
  expect((await readOnce('stdin', hex('28b52ffd00a8110000310a'))).error).toMatch('zstd -dc --long=31');
});

test('zstd is refused on a Node without it', async () => {
  const stub = vi.spyOn(process, 'getBuiltinModule').mockReturnValue({});
  onTestFinished(() => stub.mockRestore());
  expect((await readOnce('stdin', hex('28b52ffd0000'))).error).toMatch(/22\.15.*"zstd -dc"/);
});

test('plain text does not load zlib', async () => {
  const load = vi.spyOn(process, 'getBuiltinModule');
  onTestFinished(() => load.mockRestore());
  await readOnce('stdin', Buffer.from('1\n'));
  expect(load).not.toHaveBeenCalledWith('node:zlib');
});

test.each<[string, Buffer, string]>([
  ['xz', hex('fd377a585a0000'), 'xz -dc'],
  ['bzip2', latin1('BZh91AY&SY\x01'), 'bzip2 -dc'],
  ['zip', hex('504b030414'), 'unzip -p FILE'],
  ['7z', hex('377abcaf271c00'), '7z x -so FILE'],
  ['lz4', hex('04224d1864'), 'lz4 -dc'],
  ['compress', hex('1f9d9031'), 'gzip -dc'],
  ['tar', tarHeader(), 'tar -xOf -'],
  ['gzip', gzipSync(gzipSync('1\n')), 'gzip -dc | gzip -dc'],
])('%s is refused by name, as records and as names', async (name, content, command) => {
  const { values, error } = await (name === 'tar' ? readOnce : read)('stdin', content);
  expect(values).toEqual([]);
  expect(error).toMatch(new RegExp(`^CLPR_BAD_DATA stdin, line 1: .*(with|a) ${name}\\b`));
  expect(error).toMatch(`"${command}"`);
  expect((await outcomeOf(readNames(inputOf('stdin', [content]), { nul: true }))).error).toBe(error);
});

test.each(['B', 'BZh9', 'BZh9 notes', 'PK', '7z', '(', 'Rar!'])('the text %j is no archive', async (text) => {
  expect((await read('a.txt', Buffer.from(text))).values).toEqual([text]);
});

test('the word ustar in text makes no tar archive', async () => {
  const text = `${'x'.repeat(257)}ustar`;
  expect((await readOnce('a.txt', Buffer.from(text))).values).toEqual([text]);
});

test('text that only has the name of a compressed file is judged by its content', async () => {
  expect((await read('a.log.gz', Buffer.from('{"a":1}\n'))).values).toEqual([{ a: 1 }]);
});
