import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { setUp } from './support/orchestrator.js';
import { linesOf } from './support/processes.js';
import { seeded, shuffled } from './support/random.mjs';
import { collect, failure, launch, range, sandbox, script, until } from './support/sandbox.js';
import { onTerminal } from './support/terminal.js';

function withJournal(options?) {
  const made = setUp(options);
  const [journal, log] = [made.path('journal'), made.path('log')];
  /** Gives the ids that really ran, having checked the output. */
  const ran = async (ids, more?) => {
    rmSync(log, { force: true });
    const inputs = ids.map((id) => ({ id, log }));
    expect(await collect(made.step.map(inputs, { journal, ...more }))).toEqual(ids);
    return linesOf(log)
      .map(Number)
      .sort((a, b) => a - b);
  };
  return { ...made, journal, log, ran };
}

const squares = script(`
  const clpr = c.newOrchestrator({ concurrency: 2 });
  const square = clpr.addAction({ name: 'square', callback(n) {
    fs.appendFileSync('ran', n + '\\n');
    return { n, square: n * n, padding: 'x'.repeat(n % 300) };
  } });
  await clpr.addMain(async () => {
    const { inputs, killAt, ordered } = JSON.parse(fs.readFileSync('plan'));
    let count = 0;
    for await (const { n, square: value } of square.map(inputs, { journal: 'journal', ordered })) {
      fs.appendFileSync('yielded', n + ' ' + value + '\\n');
      if (++count === killAt) process.kill(process.pid, 'SIGKILL');
    }
  });`);

test('after SIGKILL at any point, whatever was yielded is replayed and never run again', async () => {
  const { start, write, path } = sandbox();
  const random = seeded(4);
  const yielded = new Set();
  const ROUNDS = 16;
  for (let round = 0; round <= ROUNDS; round++) {
    const inputs = shuffled(range(400 * (round + 1)), random);
    const fromOutside = round % 2 === 1;
    const killAt = round === ROUNDS ? 0 : 1 + random(inputs.length - 100);
    write('plan', JSON.stringify({ inputs, killAt: fromOutside ? 0 : killAt, ordered: round % 4 < 2 }));
    for (const name of ['ran', 'yielded']) write(name, '');
    const { child, closed } = start(squares);
    if (fromOutside) {
      const after = 1 + random(300);
      await until(() => linesOf(path('ran')).length >= after);
      child.kill('SIGKILL');
    }
    expect((await closed).stderr).toBe('');
    expect(linesOf(path('ran')).filter((n) => yielded.has(n))).toEqual([]);
    for (const line of linesOf(path('yielded'))) yielded.add(line.split(' ')[0]);
    if (round === ROUNDS) expect(linesOf(path('yielded'))).toEqual(inputs.map((n) => `${n} ${n * n}`));
  }
});

test('a journal cut at any byte resumes from its whole records', async () => {
  const { journal, ran } = withJournal({ concurrency: 1 });
  const ends = [];
  for (const ids of [[1], [1, 2]]) {
    await ran(ids);
    ends.push(statSync(journal).size);
  }
  const whole = readFileSync(journal);
  for (let size = 0; size <= whole.length; size++) {
    writeFileSync(journal, whole.subarray(0, size));
    expect(await ran([1, 2])).toEqual([1, 2].filter((_, at) => size < ends[at]));
    expect(readFileSync(journal)).toEqual(whole);
  }
  writeFileSync(journal, Buffer.concat([whole, Buffer.alloc(5000)]));
  expect(await ran([1, 2, 3])).toEqual([3]);
});

test('damage at any byte, a newer format or a foreign file is refused and left as it was', async () => {
  const { journal, ran, step } = withJournal();
  await ran([1, 2, 3]);
  const whole = readFileSync(journal);
  const flipped = range(whole.length).map((at) =>
    whole.map((byte, index) => (index === at ? byte ^ 0x40 : byte)),
  );
  for (const content of [
    ...flipped,
    Buffer.from('notes'),
    Buffer.from('{"clpr":"journal","format":2}  \n'),
  ]) {
    writeFileSync(journal, content);
    const error = await failure(collect(step.map([{ id: 1 }], { journal })));
    expect(error).toMatchObject({ code: 'CLPR_BAD_DATA', message: expect.stringContaining(journal) });
    expect(readFileSync(journal)).toEqual(content);
  }
});

test('items match by action and content, and an input that appears twice runs twice', async () => {
  const { journal, ran, log, step, echo } = withJournal();
  expect(await ran([1, 1, 2])).toEqual([1, 1, 2]);
  expect(await ran([2, 1, 3, 1, 1])).toEqual([1, 3]);
  await collect(step.map([{ log, id: 2 }], { journal }));
  expect(linesOf(log)).toHaveLength(2);
  expect(await collect(echo.map([{ id: 2, log }], { journal }))).toEqual([{ id: 2, log }]);

  const alike = [
    0,
    -0,
    '0',
    0n,
    [0],
    { 0: 0 },
    null,
    undefined,
    Number.NaN,
    new Date(0),
    new Set([0]),
    new Map([[0, 0]]),
  ];
  alike.push(
    Buffer.from([0]),
    new Uint8Array(1),
    '\ud800',
    '\ud801',
    new Array(1),
    [undefined],
    'x'.repeat(1e5),
  );
  for (const inputs of [alike, alike.toReversed()])
    expect(await collect(echo.map(inputs, { journal }))).toStrictEqual(inputs);
});

test('key chooses what identifies an input, and must give plain data', async () => {
  const { journal, echo } = withJournal();
  const run = (inputs, key) => collect(echo.map(inputs, { journal, key }));
  await run([{ id: 1, at: 'then' }], ({ id }) => id);
  expect(await run([{ id: 1, at: 'now' }], ({ id }) => id)).toEqual([{ id: 1, at: 'then' }]);
  for (const key of [() => undefined, async () => 1, () => new URL('file:///')])
    expect((await failure(run([1], key))).message).toContain('"key"');
});

test('a value that is nested too deeply says so, as an input and as a key', async () => {
  const { journal, echo } = withJournal();
  const deep = range(50_000).reduce((inner) => [inner], []);
  for (const [input, key] of [[deep], [1, () => deep]])
    expect(await failure(collect(echo.map([input], { journal, key })))).toMatchObject({
      code: 'CLPR_SERIALIZATION',
      message: expect.stringMatching(/nested too deeply.*Flatten it/),
    });
});

test('failures are not stored, and results behind a slow item are', async () => {
  const { journal, log, step, hold, path, clpr } = withJournal();
  const inputs = [
    { id: 1, log, fault: 'throw' },
    { id: 2, log },
  ];
  for (const _ of range(2)) await collect(step.mapSettled(inputs, { journal }));
  expect(linesOf(log).sort()).toEqual(['1', '1', '2']);

  const before = statSync(journal).size;
  const batch = hold.map([{ release: path('never') }, { release: journal }], { journal });
  const first = batch.next();
  await until(() => statSync(journal).size > before);
  const second = await failure(collect(step.map(inputs, { journal })));
  expect(second).toMatchObject({ code: 'CLPR_CONCURRENT_ACCESS', pid: process.pid });
  await batch.return();
  expect([(await first).done, clpr.stats().queued]).toEqual([true, 0]);
});

test('a journal that cannot grow stops the batch with a clear error, and resumes', async () => {
  const { run, write, path, folder } = sandbox();
  const inputs = range(1000);
  write('plan', JSON.stringify({ inputs }));
  const argv = [
    'sh',
    '-c',
    'ulimit -f 64; exec "$@"',
    'sh',
    process.execPath,
    write(
      'main.mjs',
      squares.replace("fs.appendFileSync('ran'", "process.env.LOG && fs.appendFileSync('ran'"),
    ),
  ];
  const { stderr, code } = await launch(argv, { cwd: folder }).closed;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/write the journal.*will resume/)]);
  const yielded = new Set(linesOf(path('yielded')).map((line) => line.split(' ')[0]));
  write('yielded', '');
  await run(squares);
  expect(linesOf(path('ran')).filter((n) => yielded.has(n))).toEqual([]);
  expect(linesOf(path('yielded'))).toEqual(inputs.map((n) => `${n} ${n * n}`));
});

test('progress draws a bar on a terminal, and nothing elsewhere', async () => {
  const { run, path, folder } = sandbox();
  const source = script(`
    const clpr = c.newOrchestrator({ concurrency: 1 });
    const nap = clpr.addAction({ name: 'nap', callback: () => sleep(120) });
    await clpr.addMain(async () => { for await (const _ of nap.map([1, 2, 3], { progress: true })) console.log('item'); });`);
  expect(await run(source)).toMatchObject({ stdout: 'item\n'.repeat(3), stderr: '' });
  const { stdout } = await onTerminal([process.execPath, path('main.mjs')], {
    cwd: folder,
    env: { TERM: 'xterm' },
  }).closed;
  expect(stdout).toMatch(/█+░+ {2}[12]\/3 {2}[\d.]+\/s {2}\d+s left/);
  expect(stdout).toContain('\r\x1b[Kitem\r\n');
});
