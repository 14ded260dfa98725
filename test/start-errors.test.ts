import { readFileSync } from 'node:fs';
import { exec } from 'clpr';
import { expect, test } from 'vitest';
import { CLI, withCli } from './support/cli.js';
import { linux } from './support/processes.js';
import { failure, launch, sandbox, script } from './support/sandbox.js';

async function messageFor(content) {
  const { write, path, folder } = sandbox();
  write('bin/tool', content, 0o755);
  write('inner', '#!/nowhere/deep\n', 0o755);
  write('plain', '');
  const env = { PATH: `${path('bin')}:${process.env.PATH}` };
  return (await failure(exec(['tool'], { env, cwd: folder }))).message;
}

test.each([
  ['#!/nowhere/runtime -x\n', '"/nowhere/runtime", does not exist'],
  ['#!/bin/sh\r\n', 'CRLF'],
  ['#!./plain\n', '"./plain", is not a file that may be run'],
  ['#!/usr/bin/env no-such-runtime\n', '"no-such-runtime", was not found on PATH'],
  ['#!/usr/bin/env -S no-such-runtime -x\n', '"no-such-runtime", was not found on PATH'],
  ['#!/usr/bin/env sh\r\n', 'CRLF'],
])('the error for the script %j names the cause', async (content, words) => {
  expect(await messageFor(content)).toContain(words);
});

test('a script that exits with 127 by itself is not blamed on its interpreter', async () => {
  expect(await messageFor('#!/usr/bin/env sh\nexit 127')).toBe('Command exited with code 127: tool');
});

test.runIf(linux)("the error names an interpreter's own missing interpreter", async () => {
  expect(await messageFor('#!./inner\n')).toContain('"/nowhere/deep"');
});

test.runIf(linux)('the error names a missing ELF loader', async () => {
  const program = readFileSync('/bin/sh');
  program.write('/no-', program.indexOf('/ld-'));
  expect(await messageFor(program)).toMatch(/needs the loader "\S*\/no-/);
});

test.each([
  ['ls -l', 'separate words'],
  ['ls /tmp', 'separate words'],
  ['/bin/ls -l', 'separate words'],
  ['/nowhere/my tool', 'Check the path'],
])('the error for the program %j says %j', async (program, words) => {
  expect((await failure(exec([program]))).message).toContain(words);
});

test.each([
  ["c.exec(['./tool'])"],
  ["c.exec(['true'], { cwd: 'below' })"],
  ["c.exec(['true'], { preferLocal: true })"],
  ['c.newOrchestrator()'],
  ["c.newPool('tasks.mjs')"],
  ["c.writeFileAtomic('file', '')"],
])('%s names a deleted working directory', async (call) => {
  const { stdout } = await sandbox().run(
    script(`
      fs.mkdirSync('gone');
      process.chdir('gone');
      fs.rmdirSync('../gone');
      try { await ${call}; } catch (error) { console.log(error.message); }`),
  );
  expect(stdout).toContain('working directory of this process has been deleted');
});

test.each(['absolute', 'relative'])(
  'clpr run names a deleted working directory, for a script path that is %s',
  async (kind) => {
    const { folder, path } = withCli();
    const argv = [
      process.execPath,
      CLI,
      'run',
      kind === 'absolute' ? path('tasks.mjs') : 'tasks.mjs',
      'echo',
    ];
    const source = 'mkdir gone; cd gone; rmdir ../gone; exec "$@"';
    const { stderr } = await launch(['sh', '-c', source, 'sh', ...argv], { cwd: folder, input: '1\n' })
      .closed;
    expect(stderr).toContain('working directory of this process has been deleted');
  },
);
