import { randomBytes, scryptSync } from 'node:crypto';
import { cpSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { linux } from './support/processes.js';
import { launch, range, root, sandbox } from './support/sandbox.js';

const example = (name, cwd, ...args) =>
  launch([process.execPath, `${root}/examples/${name}`, ...args], { cwd }).closed;

test('hash-folder gives the digests that sha256sum gives', async () => {
  const { write, path, folder } = sandbox();
  const files = [
    write('data/empty', ''),
    write('data/deep/er/é à.txt', 'text'),
    write('data/large', randomBytes(9_000_000)),
    ...range(40).map((id) => write(`data/${id}`, randomBytes(id * 100))),
  ];
  const ours = await example('hash-folder.mjs', folder, path('data'), '--list');
  const theirs = await launch([...(linux ? ['sha256sum'] : ['shasum', '-a', '256']), ...files]).closed;
  expect(ours.stdout.split('\n').sort()).toEqual(theirs.stdout.split('\n').sort());
  expect(ours.stderr).toMatch(/^43 files .* 9\.1 MB[\s\S]*speed-up: +\d/);
});

test('hash-folder sends the contents by run and by map', async () => {
  const { write, folder } = sandbox();
  // Empty, one frame, about the whole ring, and more than one piece.
  for (const size of [0, 100, ...range(20).map((step) => 450_000 + step * 4000), 9_000_000])
    write(`data/${size}`, randomBytes(size));
  expect(await example('hash-folder.mjs', folder, 'data')).toMatchObject({
    code: 0,
    stderr: '',
    stdout: expect.stringMatching(/\ncontents by run: \d+ ms.*\ncontents by map: \d+ ms.*\n$/),
  });
});

test.each([
  ['run', 'other content', 1, "zlib.gzipSync('other')"],
  ['map', 'other content', 2, "zlib.gzipSync('other')"],
  ['map', 'unexpected end of file', 2, 'bytes.subarray(0, 12)'],
])('hash-folder fails when bytes from %s are wrong: %s', async (method, problem, faultyCall, damaged) => {
  const { write, folder } = sandbox();
  write('data/only', 'content');
  // With one file, the first result to be unpacked is from run and the second from map.
  const damage = write(
    'damage.cjs',
    `const zlib = require('node:zlib');
    const { gunzipSync } = zlib;
    let calls = 0;
    zlib.gunzipSync = (bytes) => gunzipSync(++calls === ${faultyCall} ? ${damaged} : bytes);`,
  );
  const argv = [process.execPath, '--require', damage, `${root}/examples/hash-folder.mjs`, 'data'];
  const { code, stderr } = await launch(argv, { cwd: folder }).closed;
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`^Sending the contents by ${method} failed.* data/only .*${problem}\n$`));
});

test('hash-folder names a folder that it cannot read', async () => {
  const { code, stderr } = await example('hash-folder.mjs', sandbox().folder, 'absent');
  expect([code, stderr]).toEqual([2, expect.stringContaining('Cannot list absent')]);
});

test('the classic prints its three results', async () => {
  const { stdout } = await example('classic.mjs', sandbox().folder);
  expect(stdout).toMatch(/^first calculation: 100\nsecond calculation: 42\nlines in this file: \d\d\n$/);
});

test('the shared index counts the words of every file', async () => {
  const { write, path } = sandbox();
  write('texts/one', 'a b b c c c');
  write('texts/two', 'c b d a');
  const { stdout } = await launch([process.execPath, `${root}/examples/shared-index.mjs`, path('texts')])
    .closed;
  expect(stdout).toBe('c 4\nb 3\na 2\n');
});

describe.each(['as it is', 'bundled'])('the server, %s', (form) => {
  async function start() {
    const { folder, path } = sandbox();
    if (form === 'bundled') await example('server/bundle.mjs', folder, path('out'));
    const file = form === 'bundled' ? path('out/server.mjs') : `${root}/examples/server/server.mjs`;
    const server = launch([process.execPath, file], { env: { PORT: '0' } });
    await server.printed('\n');
    return { ...server, url: /http:\S+/.exec(server.output.stdout)[0] };
  }

  test('answers from the pool', async () => {
    const { url } = await start();
    const text = await (await fetch(`${url}/hash?password=a&salt=b`)).text();
    expect(text).toBe(scryptSync('a', 'b', 32).toString('hex'));
  });

  test('finishes a request on SIGTERM, and then ends', async () => {
    const { url, child, closed } = await start();
    const response = await fetch(`${url}/primes?below=1000000`);
    child.kill('SIGTERM');
    expect((await response.text()).split('\n').length - 1).toBe(78_498);
    expect(await closed).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('Draining') });
  });

  test('ends a generator whose client has hung up', async () => {
    const { url, child, closed } = await start();
    await (await fetch(`${url}/primes?below=Infinity`)).body.cancel();
    child.kill('SIGTERM');
    expect((await closed).code).toBe(0);
  });
});

test('the vitest file passes in a project of its own', async () => {
  const { folder, path } = sandbox();
  cpSync(`${root}/examples/vitest`, folder, { recursive: true });
  symlinkSync(`${root}/node_modules/vitest`, path('node_modules/vitest'));
  const argv = [process.execPath, `${root}/node_modules/vitest/vitest.mjs`, 'run'];
  const { stdout, code } = await launch(argv, { cwd: folder, env: { NO_COLOR: '1' } }).closed;
  expect([code, stdout]).toEqual([0, expect.stringContaining('3 passed')]);
});

test('blur-image gives what one process gives', async () => {
  const { stdout, code } = await example('blur-image.mjs', sandbox().folder);
  expect([code, stdout]).toEqual([0, expect.stringContaining('in 32 bands')]);
});
