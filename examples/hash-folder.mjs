// Hashes and gzips each file under a folder, on the pool and then in one process, and compares the two.
//
//   node examples/hash-folder.mjs [folder] [--list]      --list prints each digest as sha256sum does

import { createHash } from 'node:crypto';
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { gzipSync } from 'node:zlib';
import { newOrchestrator } from 'clpr';

// Pieces keep memory flat for files of any size; gzip allows its members to be joined.
const piece = Buffer.allocUnsafe(4 * 2 ** 20);

function digestFile(path) {
  const hash = createHash('sha256');
  let bytes = 0;
  let gzipped = 0;
  const file = openSync(path);
  try {
    for (let count = readSync(file, piece); count > 0; count = readSync(file, piece)) {
      hash.update(piece.subarray(0, count));
      gzipped += gzipSync(piece.subarray(0, count)).length;
      bytes += count;
    }
  } finally {
    closeSync(file);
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
});
