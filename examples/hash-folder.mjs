// Hashes and gzips each file under a folder, on the pool and then in one process, and compares the two.
// Then it sends the files' contents to the pool, by `run` and by `map`, and checks the gzipped bytes that return.
//
//   node examples/hash-folder.mjs [folder] [--list]      --list prints each digest as sha256sum does

import { createHash } from 'node:crypto';
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { gunzipSync, gzipSync } from 'node:zlib';
import { newOrchestrator } from 'clpr';

// Pieces keep memory flat for files of any size; gzip allows its members to be joined.
const buffer = Buffer.allocUnsafe(4 * 2 ** 20);
const RUNS_AT_ONCE = 8;

// Each piece holds only until the next is read. clpr copies arguments at the call, so that is long enough.
function* piecesOf(path) {
  const file = openSync(path);
  try {
    for (let count = readSync(file, buffer); count > 0; count = readSync(file, buffer)) {
      yield buffer.subarray(0, count);
    }
  } finally {
    closeSync(file);
  }
}

function digestFile(path) {
  const hash = createHash('sha256');
  let bytes = 0;
  let gzipped = 0;
  for (const piece of piecesOf(path)) {
    hash.update(piece);
    gzipped += gzipSync(piece).length;
    bytes += piece.length;
  }
  return { sha256: hash.digest('hex'), bytes, gzipped };
}

// Paths are bytes, since a file's name need not be UTF-8.
function* filesUnder(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true, encoding: 'buffer' })) {
    const path = Buffer.concat([folder, Buffer.from('/'), entry.name]);
    if (entry.isDirectory()) yield* filesUnder(path);
    else if (entry.isFile()) yield path;
  }
}

const clpr = newOrchestrator();
const digest = clpr.addAction({ name: 'digest', callback: digestFile });
const gzip = clpr.addAction({ name: 'gzip', callback: (piece) => gzipSync(piece, { level: 1 }) });

const sha256Of = (bytes) => createHash('sha256').update(bytes).digest('hex');

// A piece's digest is kept in place of its content, so results that wait their turn cost little memory.
function* contentsOf(files) {
  for (const { path } of files) {
    for (const piece of piecesOf(path)) yield [piece, { path, sha256: sha256Of(piece) }];
  }
}

function check(gzipped, { path, sha256 }) {
  try {
    if (sha256Of(gunzipSync(gzipped)) !== sha256) throw new Error('they unpack to other content');
  } catch (error) {
    throw new Error(`The gzipped bytes of ${path} are wrong: ${error.message}`);
  }
}

// `run` takes all that it is given, so a few loops share the source and each waits for its own call.
async function gzipByRun(files) {
  const contents = contentsOf(files);
  const loop = async () => {
    for (const [piece, expected] of contents) check(await gzip.run(piece), expected);
  };
  await Promise.all(Array.from({ length: RUNS_AT_ONCE }, loop));
}

// `map` reads its source only a bounded way ahead, and yields results in the same order.
async function gzipByMap(files) {
  const sent = [];
  function* pieces() {
    for (const [piece, expected] of contentsOf(files)) {
      sent.push(expected);
      yield piece;
    }
  }
  for await (const gzipped of gzip.map(pieces())) check(gzipped, sent.shift());
}

await clpr.addMain(async () => {
  const { values, positionals } = parseArgs({
    options: { list: { type: 'boolean' } },
    allowPositionals: true,
  });
  const folder = positionals[0] ?? 'node_modules';
  let files;
  try {
    files = [...filesUnder(Buffer.from(folder))];
  } catch (error) {
    console.error(`Cannot list ${folder}: ${error.message}. Name a folder that you can read.`);
    process.exitCode = 2;
    return;
  }

  const done = [];
  const poolStart = performance.now();
  for await (const item of digest.mapSettled(files, { ordered: false })) {
    if (item.status === 'fulfilled') {
      done.push({ path: item.input, ...item.value });
    } else {
      console.error(`Skipped ${item.input}: ${item.reason.message}`);
      process.exitCode = 1;
    }
  }
  const poolTime = performance.now() - poolStart;

  const aloneStart = performance.now();
  for (const { path, sha256 } of done) {
    if (digestFile(path).sha256 !== sha256) throw new Error(`${path} changed between the two runs.`);
  }
  const aloneTime = performance.now() - aloneStart;

  if (values.list) for (const { path, sha256 } of done) console.log(`${sha256}  ${path}`);
  const report = values.list ? console.error : console.log;
  const total = (field) => `${(done.reduce((sum, file) => sum + file[field], 0) / 1e6).toFixed(1)} MB`;
  report(`${done.length} files under ${folder}: ${total('bytes')}, gzipped to ${total('gzipped')}`);
  report(`one process: ${aloneTime.toFixed(0)} ms`);
  report(`${clpr.stats().workers} workers:   ${poolTime.toFixed(0)} ms, their start included`);
  report(`speed-up:    ${(aloneTime / poolTime).toFixed(2)}x`);

  for (const [method, gzipAll] of Object.entries({ run: gzipByRun, map: gzipByMap })) {
    const start = performance.now();
    try {
      await gzipAll(done);
    } catch (error) {
      console.error(`Sending the contents by ${method} failed. ${error.message}`);
      process.exitCode = 1;
      return;
    }
    report(`contents by ${method}: ${(performance.now() - start).toFixed(0)} ms, gzipped and checked`);
  }
});
