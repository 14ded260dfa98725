import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { usableCpus } from '../lib/pool/cpus.js';
import { CLI, withCli } from './support/cli.js';
import { runOneLiner } from './support/parallel-peer.js';
import { until } from './support/sandbox.js';

const run = (line: string) => runOneLiner(line, 'ours');

test.concurrent.for([
  ['-S host echo ::: a', 'does not support -S'],
  ['--sqlmaster db echo ::: a', 'does not support --sqlmaster'],
  ["echo '{= s/a/b/ =}' ::: a", 'does not support {= perl'],
  ['--frobnicate echo ::: a', 'no flag --frobnicate'],
  ['--re echo ::: a', '--re could be any of'],
  ['-j many echo ::: a', '--jobs must be'],
  ['--halt now echo ::: a', '--halt must be'],
  ['--timeout soon echo ::: a', '--timeout must be'],
  ['--resume echo ::: a', '--resume needs --joblog'],
  ['--joblog no/log echo ::: a', 'Could not write to no/log'],
  ['echo ::: a :::: missing', 'Could not read missing'],
  ['--pipepart -a . cat', 'needs a regular file'],
])('%s is refused before anything runs', async ([args, message], { expect }) => {
  expect(await run(`parallel ${args}`)).toEqual({
    stdout: '',
    stderr: expect.stringContaining(message),
    status: 2,
  });
});

describe('any bytes in an input', () => {
  const tricky = fc.constantFrom(...'\'"\\`$(){}!*~#;&| \n\t=-\xa0\xff', '{}', '$(echo x)', ':::');
  const anyByte = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));
  const inputs = fc.array(fc.string({ unit: fc.oneof(tricky, anyByte) }), { minLength: 25, maxLength: 40 });
  const PRINT = "printf '%s\\0'";

  test.each([
    ['no shell', 'bash', [`env ${PRINT}`]],
    ['bash', 'bash', [`${PRINT} {}; :`]],
    ['dash', 'dash', [`${PRINT} {}; :`]],
    ['-q', 'bash', ['-q', 'printf', '%s\\0']],
    ['-X', 'dash', ['-X', PRINT]],
    ['single quotes', 'bash', [`IFS=; v='x{}'; ${PRINT} "\${v#x}"`], ';'],
    ['a second shell', 'dash', [`sh -c "${PRINT} {}"`]],
    ['a substitution', 'bash', [`v="$(printf %s. {})"; ${PRINT} "\${v%.}"`]],
    ['backticks', 'dash', [`v=\`printf %s. {}\`; ${PRINT} "\${v%.}"`]],
  ])('reach the command unchanged through %s', (_, shell, command, suffix = '') => {
    const property = fc.property(inputs, (random) => {
      const values = [...random, '', 'two words'];
      const input = Buffer.from(values.map((value) => `${value}${suffix}\0`).join(''), 'latin1');
      const env = { ...process.env, PARALLEL_SHELL: shell };
      const { stdout } = spawnSync(process.execPath, [CLI, 'parallel', '--plain', '-0k', ...command], {
        input,
        env,
      });
      expect(stdout.toString('latin1')).toBe(input.toString('latin1'));
    });
    fc.assert(property, { seed: 1, numRuns: 2, endOnFailure: true });
  });

  test.runIf(process.platform === 'linux')('survive :::', async () => {
    expect((await run("parallel echo ::: $'caf\\xe9'")).stdout).toBe('caf\xe9\n');
  });
});

test.each([
  "echo '{}'",
  'echo "{}"',
  "sh -c 'echo {}'",
  'echo \\{}',
  `echo \${}`,
  'echo $(({} + 1))',
  `echo \${unset:-"{}"}`,
  'echo # {}',
  'cat <<END\n{}\nEND',
  'echo "$(case a in a) echo {};; esac)"',
  './{}',
  '<{} cat',
])('no input becomes code in %j', async (command) => {
  const box = withCli();
  const values = [
    '$(touch ran)',
    '`touch ran`',
    ';touch ran;',
    'x;touch ran;#',
    "';touch ran;'",
    '";touch ran;"',
    '\ntouch ran\n',
    "\\';touch ran;#",
  ];
  await box.clpr(['parallel', '-0', command], values.join('\0'), { env: { PARALLEL_SHELL: 'bash' } });
  expect(existsSync(box.path('ran'))).toBe(false);
});

test('an input with a NUL byte fails its own job', async () => {
  const ending = await run("printf 'a\\0b\\nc\\n' | parallel /bin/echo");
  expect(ending).toEqual({ stdout: 'c\n', stderr: expect.stringContaining('Add -0'), status: 1 });
});

test('a value cannot lead --results out of its folder', async () => {
  expect((await run('parallel --results r echo ::: ..; find r -name seq')).stdout).toBe('r/1/\\../seq\n');
});

test.each([[['echo']], [['--pipe', '-N1', 'cat']]])(
  '%j starts a job as soon as its line comes',
  async (args) => {
    const { child, printed, closed } = withCli().begin(['parallel', ...args], null);
    child.stdin.write('first\n');
    await printed('first');
    child.stdin.end('second\n');
    expect((await closed).stdout).toBe('first\nsecond\n');
  },
);

test('--journal prints a stored success again, and runs only the rest', async () => {
  const job = "parallel -k --journal journal 'echo {} >> ran; echo {}' ::: a";
  expect((await run(`${job}; ${job} b; cat ran`)).stdout).toBe('a\na\nb\na\nb\n');
});

test('--max-memory kills a job that holds more', async () => {
  const ending = await run(
    `parallel --max-memory 5m -q '${process.execPath}' -e ::: 'setTimeout(() => {}, 30000)'`,
  );
  expect(ending).toMatchObject({ stderr: expect.stringContaining('--max-memory allows 5.0 MiB'), status: 1 });
});

test.each([
  ['300%', usableCpus() * 3],
  ['+3', usableCpus() + 3],
  ['1%', Math.max(Math.floor(usableCpus() / 100), 1)],
])('-j %s counts from the CPUs', async (jobs, slots) => {
  // -X shares the inputs out among the slots, one job for each.
  const { stdout } = await run(`seq ${slots * 4} | parallel -j ${jobs} -X 'echo job; :'`);
  expect(stdout).toBe('job\n'.repeat(slots));
});

test.each([
  ['--line-buffer', 'b\na-end\n'],
  ['-u', 'a-b\nend\n'],
])('%s prints while the jobs still run', async (flag, stdout) => {
  const box = withCli();
  const waitFor = (file) => `until test -e ${file}; do sleep 0.01; done`;
  const first = `printf a-; touch begun; ${waitFor('go')}; echo end`;
  const second = `${waitFor('begun')}; echo b; ${waitFor('go')}`;
  const { printed, closed } = box.begin(['parallel', '-j2', flag, ':::', first, second]);
  await printed('b');
  box.write('go', '');
  expect(await closed).toMatchObject({ stdout, code: 0 });
});

test('--delay keeps starts apart', async () => {
  const before = performance.now();
  expect((await run('parallel -kj3 --delay 1 echo ::: a b c')).stdout).toBe('a\nb\nc\n');
  expect(performance.now() - before).toBeGreaterThanOrEqual(2000);
});

test('--memfree starts no job until that much is free', async () => {
  const box = withCli();
  const lowAtFirst = box.write(
    'memory.cjs',
    `let looks = 0;
    require('node:os').freemem = () => {
      if (++looks > 3) return 2 ** 21;
      require('node:fs').writeSync(1, 'low\\n');
      return 2 ** 19;
    };`,
  );
  const env = { NODE_OPTIONS: `--require "${lowAtFirst}"` };
  const { stdout } = await box.clpr(['parallel', '--memfree', '1M', 'echo', ':::', 'job'], '', { env });
  expect(stdout).toBe('low\nlow\nlow\njob\n');
});

test.concurrent.for([
  ['--bar', '3/3 done'],
  ['--eta', '3/3 done'],
  // It does not read all the inputs first, so it has no total.
  ['--progress', ' 3 done'],
])('%s counts the jobs on stderr', async ([flag, done], { expect }) => {
  expect(await run(`parallel ${flag} exit ::: 0 1 0`)).toEqual({
    stdout: '',
    stderr: expect.stringContaining(`${done}, 1 failed`),
    status: 1,
  });
});

test('a job log that was cut in the middle of a line still resumes', async () => {
  const job = 'parallel -k --joblog log --resume echo ::: a b';
  expect((await run(`${job}; printf '3\\t:' >> log; ${job} c; ${job} c`)).stdout).toBe('a\nb\nc\n');
});

test('a job ends though an idle process that it left holds its output', async () => {
  const line = "parallel -j1 'sleep 600 & echo {}' ::: a b";
  expect(await run(line)).toEqual({ stdout: 'a\nb\n', stderr: '', status: 0 });
});

test('a process that a job left may still write after the job has ended', async () => {
  const late = '(cat go; echo late; echo alive > answer) &';
  const line = `mkfifo go answer; parallel -j1 ::: '${late}' 'echo > go; cat answer'`;
  expect((await run(line)).stdout).toBe('alive\n');
});

test('a busy process that a job left is waited for', async () => {
  const busy = 'end=$((SECONDS + 3)); while ((SECONDS < end)); do :; done; cat > copy';
  expect((await run(`parallel 'echo {} > >(${busy})' ::: a; cat copy`)).stdout).toBe('a\n');
});

test.concurrent.for([
  ['parallel cat ::: <(echo a)', 'a\n'],
  ["parallel 'echo {} >&3' ::: a 3>log; cat log", 'a\n'],
  ["parallel 'echo {} >&4' ::: a 4>&1 | cat", 'a\n'],
  [`echo /dev/fd/7 | node '${CLI}' xargs cat 7<abc`, 'a\nb\nc\n'],
  [`echo - | node '${CLI}' xargs cat <(echo a)`, 'a\n'],
])('jobs get the descriptors of %s', async ([line, stdout], { expect }) => {
  expect(await run(line.replace('node ', `'${process.execPath}' `))).toEqual({
    stdout,
    stderr: '',
    status: 0,
  });
});

test("jobs get none of Node's own descriptors", async () => {
  // With no redirection, for which the shell would open one of its own.
  const probe = 'for fd in $(seq 3 40); do [ -e /dev/fd/$fd ] && echo $fd; done; echo end';
  expect((await run(`parallel ::: '${probe}' 5>log`)).stdout).toBe('5\nend\n');
});

test('SIGUSR1 lists the running jobs', async () => {
  const { child, output, printed } = withCli().begin([
    'parallel',
    '-j1',
    'echo {}; sleep 600',
    ':::',
    'a',
    'b',
  ]);
  await printed('a');
  child.kill('SIGUSR1');
  await until(() => output.stderr.includes('\n'));
  expect(output.stderr).toBe('clpr: Running: echo a; sleep 600\n');
});

test('SIGHUP lets the running job finish, and starts no more', async () => {
  const box = withCli();
  const job = 'echo {}; until test -e go; do sleep 0.01; done; echo end';
  const { child, output, printed, closed } = box.begin(['parallel', '-j1', job, ':::', 'a', 'b']);
  await printed('a');
  child.kill('SIGHUP');
  await until(() => output.stderr.includes('no more jobs') || child.signalCode);
  box.write('go', '');
  expect(await closed).toMatchObject({ stdout: 'a\nend\n', code: 0 });
});
