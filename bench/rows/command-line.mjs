// Whole processes, with their start-up.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { perSecond, range, timed, withFolder } from '../measure.mjs';
import { TRUE } from './commands.mjs';

const CLPR = [process.execPath, fileURLToPath(new URL('../../dist/cli.js', import.meta.url))];
const NAMES = 5_000_000;

const PROGRAMS = {
  'clpr each': [...CLPR, 'each'],
  'clpr parallel': [...CLPR, 'parallel'],
  'clpr xargs': [...CLPR, 'xargs'],
  'GNU parallel': ['parallel', '--will-cite'],
  xargs: ['xargs'],
  'node -e 0': [process.execPath, '-e', '0'],
};

/** Returns the milliseconds that it took, and its stdout. Its stdin is a file. */
function run(name, args, input) {
  return withFolder(async (folder) => {
    writeFileSync(join(folder, 'input'), input);
    const stdin = openSync(join(folder, 'input'));
    const [program, ...words] = [...PROGRAMS[name], ...args];
    const [time, { status, stdout }] = await timed(() =>
      spawnSync(program, words, { stdio: [stdin, 'pipe', 'inherit'], encoding: 'utf8' }),
    );
    closeSync(stdin);
    assert.equal(status, 0);
    return [time, stdout];
  });
}

async function echoRate(name, count) {
  const flags = { 'clpr each': ['-j2', '-q', '--'], xargs: ['-P2', '-n1'] }[name] ?? ['-j2'];
  const input = range(count, (n) => `${n}\n`).join('');
  const [time, output] = await run(name, [...flags, '/bin/echo'], input);
  assert.deepEqual(output.split('\n').sort(), input.split('\n').sort());
  return perSecond(count, time);
}

const manyNames = () => range(NAMES, (n) => `photos/${n}.jpg\n`).join('');

const oneCommand = (id, name, args) => ({
  id: `one-${id}`,
  timesAsManyRounds: 7,
  title: `One trivial command through \`${name}\``,
  unit: 'ms',
  target: { atMost: 1.6 },
  contenders: [name, 'node -e 0'],
  async measure(contender) {
    const [time, output] = await run(contender, contender === name ? [...args, '/bin/echo'] : [], 'a\n');
    assert.equal(output, contender === name ? 'a\n' : '');
    return time;
  },
});

export const commandLineRows = [
  {
    id: 'each-xargs',
    title: '`clpr each -j2`, 5,000 `/bin/echo`, against `xargs -P2 -n1`',
    unit: 'commands/s',
    target: { times: 1.5 },
    contenders: ['clpr each', 'xargs'],
    measure: (name) => echoRate(name, 5000),
  },
  {
    id: 'parallel',
    title: '`clpr parallel -j2`, 1,000 `/bin/echo`',
    unit: 'commands/s',
    target: { times: 5 },
    contenders: ['clpr parallel', 'GNU parallel'],
    needs: 'parallel',
    measure: (name) => echoRate(name, 1000),
  },
  {
    id: 'xargs',
    title: '`clpr xargs -P2 /bin/true` on 5,000,000 names',
    unit: 'names/s',
    target: { times: 0.8 },
    contenders: ['clpr xargs', 'xargs'],
    measure: async (name) => perSecond(NAMES, (await run(name, ['-P2', TRUE], manyNames()))[0]),
  },
  {
    id: 'pipe',
    title: '`clpr parallel --pipe wc -l` on the same',
    unit: 'lines/s',
    target: { times: 2 },
    contenders: ['clpr parallel', 'GNU parallel'],
    needs: 'parallel',
    async measure(name) {
      const [time, output] = await run(name, ['-j2', '--pipe', 'wc', '-l'], manyNames());
      assert.equal(
        output.split('\n').reduce((sum, count) => sum + Number(count), 0),
        NAMES,
      );
      return perSecond(NAMES, time);
    },
  },
  oneCommand('each', 'clpr each', ['-q', '--']),
  oneCommand('parallel', 'clpr parallel', []),
  oneCommand('xargs', 'clpr xargs', []),
  {
    id: 'output-memory',
    title: 'Peak memory while 4 GiB of ordered output passes `clpr each -j2`',
    unit: 'MB',
    target: { atMost: 150 },
    contenders: ['clpr each'],
    measure: (name) =>
      withFolder((folder) => {
        // It reports its own peak, which would otherwise include that of the process which spawned it.
        const report = join(folder, 'report.cjs');
        const peak = `process.platform === 'linux' ? /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status'))[1] : process.resourceUsage().maxRSS`;
        writeFileSync(
          report,
          `const fs = require('fs'); process.on('exit', () => fs.writeFileSync('peak', String(${peak})));`,
        );
        const [node, ...words] = PROGRAMS[name];
        const argv = [
          node,
          '--require',
          report,
          ...words,
          '-q',
          '-j2',
          '--',
          'head',
          '-c',
          String(2 ** 28),
          '{}',
        ];
        const { stdout } = spawnSync('sh', ['-c', '"$@" | wc -c', 'sh', ...argv], {
          cwd: folder,
          input: '/dev/zero\n'.repeat(16),
        });
        assert.equal(Number(stdout), 2 ** 32);
        return Number(readFileSync(join(folder, 'peak'))) * 1.024e-3;
      }),
  },
];
