import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { launch, range, root } from './support/sandbox.js';
import { CTRL_C, onTerminal } from './support/terminal.js';

const lines = (...items) => items.map((item) => `${item}\n`).join('');

test('help has examples, and wrong use exits with 2 and an empty stdout', async () => {
  const { clpr, write } = withCli();
  expect((await clpr(['--version'])).stdout).toBe(
    lines(JSON.parse(readFileSync(`${root}/package.json`)).version),
  );
  for (const command of [[], ['run'], ['each'], ['ps']])
    expect((await clpr([...command, '--help'])).stdout).toMatch(/Example.*\n +\$/);
  write(
    'eager.mjs',
    `import * as c from 'clpr'; await c.newOrchestrator().addAction({ name: 'a', callback() {} }).run();`,
  );
  for (const [args, words] of [
    [[], 'Usage'],
    [['each', '-j0', 'true'], 'whole number'],
    [['each', '--timeout', 'soon', 'true'], '30s'],
    [['each', '--input', 'absent', 'true'], 'absent'],
    [['run', 'absent.mjs', 'add'], 'absent.mjs'],
    [['run', 'tasks.mjs', 'absent'], 'add, echo'],
    [['run', 'eager.mjs', 'a'], 'addMain'],
    [['run', 'tasks.mjs', 'add', '--journal', 'tasks.mjs'], 'not a clpr journal'],
  ])
    expect(await clpr(args, '{}\n')).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(words),
    });
});

test('run prints only results on stdout, and never runs main', async () => {
  const { clpr, write } = withCli();
  const { stdout, stderr, code } = await clpr(
    ['run', 'tasks.mjs', 'add'],
    lines('{"x":1,"y":2}', '{"x":3,"y":4}'),
  );
  expect([stdout, code]).toEqual([lines(3, 7), 0]);
  expect(stderr).toMatch(/^(loading\n)+clpr: 2 succeeded, 0 failed, in [\d.]+ s\.\n$/);
  write('in.csv', 'x;y\r\n1;02\r\n');
  expect((await clpr(['run', 'tasks.mjs', 'add', '--input', 'in.csv'])).stdout).toBe(lines('"102"'));
  expect((await clpr(['run', 'tasks.mjs', 'add', '--input', 'in.csv', '--dry-run'])).stdout).toBe(
    lines('{"x":"1","y":"02"}'),
  );
});

test.each([
  ['tasks.cjs', `const { newOrchestrator } = require('clpr'); const twice = (n) => n * 2;`],
  ['tasks.ts', `import { newOrchestrator } from 'clpr'; const twice = (n: number): number => n * 2;`],
])('run loads %s', async (name, head) => {
  const { clpr, write } = withCli();
  write(
    name,
    `${head} newOrchestrator().addAction({ name: 'twice', callback: twice }); setInterval(() => {}, 1000);`,
  );
  expect(await clpr(['run', name, 'twice'], '21\n')).toMatchObject({ stdout: '42\n', code: 0 });
});

const evaluate = ['run', 'tasks.mjs', 'evaluate', '--format', 'lines'];

test('a result that JSON cannot hold has a form of its own', async () => {
  const forms = {
    '2n ** 70n': '{"$bigint":"1180591620717411303424"}',
    'new Map([[1, new Set([NaN])]])': '{"$map":[[1,{"$set":[{"$number":"NaN"}]}]]}',
    'Buffer.from("hi")': '{"$bytes":"aGk="}',
    'new Int16Array([-1])': '{"$Int16Array":[-1]}',
    '({ a: undefined, b: -0, c: new Date(0), d: /x/g })':
      '{"a":null,"b":-0,"c":"1970-01-01T00:00:00.000Z","d":{"$regexp":"/x/g"}}',
    'var a = [[]]; a[0].push(a); a': '[[{"$circular":0}]]',
    'Object.assign([1], { b: 2 })': '{"$array":{"0":1,"b":2,"length":1}}',
    '({ $bigint: "1" })': '{"$object":{"$bigint":"1"}}',
    'new RangeError("no")': '{"$error":{"name":"RangeError","message":"no"}}',
  };
  expect((await withCli().clpr(evaluate, lines(...Object.keys(forms)))).stdout).toBe(
    lines(...Object.values(forms)),
  );
});

test('failed items are listed with their line and cause, and the rest go on', async () => {
  const input = lines(1, '', 'null.x', 'for (;;);', 'for (var k = []; ; ) k.push(Buffer.alloc(1e8, 1))', 6);
  const { clpr } = withCli();
  const slow = await clpr([...evaluate, '--timeout', '0.2s'], input.replace(/.*Buffer.*/, 5));
  expect([slow.stdout, slow.code]).toEqual([lines(1, 5, 6), 1]);
  expect(slow.stderr).toMatch(
    /line 3 \("null.x"\): TypeError[\s\S]*line 4 .*CLPR_TIMEOUT.*--timeout[\s\S]*3 succeeded, 2 failed/,
  );
  const large = await clpr([...evaluate, '--max-memory', '200M'], input.replace('for (;;);', 4));
  expect([large.stdout, large.stderr]).toEqual([
    lines(1, 4, 6),
    expect.stringMatching(/line 5 .*CLPR_MEMORY_LIMIT/),
  ]);
});

test('a result that is too deep fails alone, and an input is listed as it is', async () => {
  const deep = (depth) => `for (var v = {}, i = 0; i < ${depth}; i++) v = { "timeout": v }; v`;
  const { stdout, stderr } = await withCli().clpr(evaluate, lines(deep(1e5), ...[1800, 2500].map(deep), 4));
  expect([stdout.slice(-2), stderr]).toEqual([
    '4\n',
    expect.stringMatching(/line 1 .*"timeout.*CLPR_SERIALIZATION/),
  ]);
  expect(stderr).not.toContain('CLPR_BAD_DATA');
});

test('results before a malformed line are printed, and the line is named', async () => {
  const result = await withCli().clpr(
    ['run', 'tasks.mjs', 'echo', '--format', 'jsonl'],
    lines(1, '{oops', 3),
  );
  expect(result).toMatchObject({ code: 2, stdout: '1\n', stderr: expect.stringContaining('stdin, line 2') });
});

test('on a terminal there is a bar, and Ctrl-C says how to resume', async () => {
  const { clpr, write, path, folder } = withCli();
  write('in.jsonl', lines(1, 2, 3));
  const args = ['run', 'tasks.mjs', 'hold', '-j1', '--input', 'in.jsonl', '--journal', 'done'];
  const screen = onTerminal([process.execPath, CLI, ...args], {
    cwd: folder,
    env: { TERM: 'xterm', NO_COLOR: '1' },
  });
  const pids = await pidsIn(path('pids'), 3);
  await screen.printed('2/3');
  screen.type(CTRL_C);
  const { stdout, code } = await screen.closed;
  expect(stdout).toMatch(/\/s .*left[\s\S]*Interrupted: 2 succeeded.*run the same command again/);
  expect([code, stdout.includes('\x1b[3')]).toEqual([130, false]);
  await gone(pids);
  write('release', '');
  expect(await clpr(args)).toMatchObject({
    stdout: lines(1, 2, 3),
    stderr: expect.stringContaining('2 from the journal'),
  });
  expect(linesOf(path('pids'))).toHaveLength(4);
});

test.each(['each -q echo', 'run tasks.mjs echo'])('%s ends quietly when piped into head', async (command) => {
  const argv = ['sh', '-c', `yes 1 | "$@" ${command} | head -n 2`, 'sh', process.execPath, CLI];
  const { stdout, stderr } = await launch(argv, { cwd: withCli().folder }).closed;
  expect([stdout, stderr.replaceAll('loading\n', '')]).toEqual([lines(1, 1), '']);
});

test('each fills placeholders, and keeps names exactly as they are', async () => {
  const { clpr, path } = withCli();
  const each = async (args, input) => (await clpr(['each', ...args], input)).stdout;
  expect(await each(['--', 'echo', '{}|{.}|{/}|{//}|{/.}|{#}'], lines('a.d/b.tar.gz', 'a.d/c', 'e'))).toBe(
    lines('a.d/b.tar.gz|a.d/b.tar|b.tar.gz|a.d|b.tar|1', 'a.d/c|a.d/c|c|a.d|c|2', 'e|e|e|.|e|3'),
  );
  const names = [' two  spaces ', '$(touch pwned)', `"q'`, '{#} $& {}', 'e\u0301', '-n'];
  expect(await each(['printf', '%s\\n'], lines(...names))).toBe(lines(...names));
  expect(await each(['-0', 'printf', '<%s>'], 'a\nb\0c\r\0')).toBe('<a\nb><c\r>');
  const hex = ['sh', '-c', 'printf %s "$1" | od -An -tx1', 'sh', 'é{}'];
  expect((await each(hex, Buffer.from([0xff, 0x41, 0x0a]))).replace(/\s/g, '')).toBe('c3a9ff41');
  expect(await each(['--dry-run', 'touch'], lines("it's"))).toBe(lines(`touch 'it'\\''s'`));

  const inShell = await clpr(['each', 'sh', '-c', '-e', 'echo {}'], lines('plain', '$(touch pwned)', 'a  b'));
  expect(inShell).toMatchObject({ stdout: 'plain\n', code: 1, stderr: expect.stringContaining('"$1"') });
  expect([existsSync(path('pwned')), existsSync(path("it's"))]).toEqual([false, false]);
});

test("each keeps a command's output together, in order unless asked otherwise", async () => {
  const { clpr } = withCli();
  // The first waits until the third has begun, which is after the second has ended.
  const command = (mark) => [
    'sh',
    '-c',
    `echo begin $1; touch ${mark}$1; until [ $1 != 1 -o -e ${mark}3 ]; do sleep 0.01; done; echo end $1`,
    'sh',
  ];
  const block = (n) => lines(`begin ${n}`, `end ${n}`);
  expect((await clpr(['each', '-j2', ...command('a')], lines(1, 2, 3))).stdout).toBe(
    [1, 2, 3].map(block).join(''),
  );
  const { stdout } = await clpr(['each', '-j2', '--unordered', ...command('b')], lines(1, 2, 3));
  expect(
    [
      [2, 1, 3],
      [2, 3, 1],
    ].map((order) => order.map(block).join('')),
  ).toContain(stdout);
});

test('each retries, journals, and stops at once with --fail-fast', async () => {
  const { clpr, path } = withCli();
  const flaky = ['sh', '-c', 'echo $1 >> ran; echo out$1; [ $1 != 2 ] || { echo why >&2; exit 3; }', 'sh'];
  for (const _ of range(2)) {
    const result = await clpr(['each', '--retries', '1', '--journal', 'done', ...flaky], lines(1, 2, 3));
    expect(result).toMatchObject({ code: 1, stdout: lines('out1', 'out2', 'out3') });
    expect(result.stderr).toMatch(/^why\nclpr: stdin, line 2 \(2\): Command exited with code 3/);
  }
  expect(linesOf(path('ran')).sort().join('')).toBe('122223');

  const stuck = [
    'sh',
    '-c',
    'echo $$ >> pids; [ $1 = 2 ] || exec sleep 600; until [ $(wc -l < pids) -eq 2 ]; do :; done; exit 1',
    'sh',
  ];
  const { code, stderr } = await clpr(['each', '-j2', '--fail-fast', ...stuck], lines(1, 2, 3, 4));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/line 2[\s\S]*first failure/)]);
  expect(linesOf(path('pids'))).toHaveLength(2);
  await gone(linesOf(path('pids')).map(Number));
});
