import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { expect, test } from 'vitest';
import { root, sandbox } from './support/sandbox.js';

/** A copy of the package, and a way to run a pool from it. */
function installed() {
  const box = sandbox();
  const own = (name) => box.path(`app/node_modules/clpr/${name}`);
  for (const part of ['package.json', 'dist', 'build/Release/clpr.node', 'build/Release/clpr.guardian'])
    cpSync(`${root}/${part}`, own(part), { recursive: true });
  box.write('app/tasks.mjs', 'await 0; export const double = (n) => n * 2;');
  const main = `import { newPool } from 'clpr';
    const pool = newPool('app/tasks.mjs');
    console.log(await pool.action('double').run(21), await pool.action('absent').run().catch(({ code }) => code));`;
  const run = async (flags = []) => (await box.run(main, { name: 'app/main.mjs', flags })).stdout;
  const core = own(`.cache/clpr-core.js-${process.version}-${process.arch}`);
  return { own, run, core };
}

const EXPECTED = '42 CLPR_UNKNOWN_ACTION\n';

test('bytecode is stored once, and later runs use it', async () => {
  const { run, core, own } = installed();
  await run();
  const { ino } = statSync(core);
  // Only the bytecode changes, so only a run that uses it can print this.
  const stored = readFileSync(core);
  const bytecode = stored.subarray(
    0,
    -statSync(own('dist/clpr-core.js')).size - own('dist/clpr-core.js').length,
  );
  bytecode.write('CLPR_UNKNOWN_ACTIOM', bytecode.indexOf('CLPR_UNKNOWN_ACTION'));
  writeFileSync(core, stored);
  expect([await run(), statSync(core).ino]).toEqual(['42 CLPR_UNKNOWN_ACTIOM\n', ino]);
});

test('it is not used for other source of the same length', async () => {
  const { run, own } = installed();
  await run();
  const source = readFileSync(own('dist/clpr-core.js'), 'utf8');
  writeFileSync(own('dist/clpr-core.js'), source.replaceAll('CLPR_UNKNOWN_ACTION', 'CLPR_UNKNOWN_ACTIOM'));
  expect(await run()).toBe('42 CLPR_UNKNOWN_ACTIOM\n');
});

test('a file that was cut short is replaced', async () => {
  const { run, core } = installed();
  await run();
  truncateSync(core, 1000);
  expect([await run(), statSync(core).size > 1000]).toEqual([EXPECTED, true]);
});

test('a process with flags for V8 stores none, and runs with or without it', async () => {
  const { run, core } = installed();
  expect([await run(['--jitless']), existsSync(core)]).toEqual([EXPECTED, false]);
  await run();
  expect(await run(['--jitless'])).toBe(EXPECTED);
});

test('clpr runs where it cannot be stored', async () => {
  const { run, own } = installed();
  writeFileSync(own('.cache'), '');
  expect(await run()).toBe(EXPECTED);
  expect(readdirSync(own('')).sort()).toEqual(['.cache', 'build', 'dist', 'package.json']);
});
