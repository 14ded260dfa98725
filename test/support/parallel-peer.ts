import { execFile, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI } from './cli.js';

const found = spawnSync('sh', ['-c', 'parallel --version | grep -q GNU && command -v parallel'], {
  encoding: 'utf8',
});

/** The path of GNU parallel, if it is installed. moreutils has another program of that name. */
export const gnuParallel: string | undefined = found.status === 0 ? found.stdout.trim() : undefined;

const FILES = {
  abc: 'a\nb\nc\n',
  twenty: Array.from({ length: 20 }, (_, index) => `${index + 1}\n`).join(''),
  fasta: 'x\n>a\nAA>A\n>b\nCC\n>c\nG',
  'people.csv': 'name,town\nAda,"Leeds, UK"\n"Bo ""B""","two\nlines"\n',
};

export interface Ending {
  stdout: string;
  stderr: string;
  status: number | string;
}

/**
 * Runs a line of bash in a new folder that holds FILES. In it, `parallel` is the chosen program, and `gnu` and `ours`
 * are always GNU parallel and `clpr parallel`. `show` prints its stdin on one line.
 */
export async function runOneLiner(line: string, program: 'gnu' | 'ours'): Promise<Ending> {
  const top = mkdtempSync(join(tmpdir(), 'clpr-parallel-'));
  const [bin, cwd] = ['bin', 'work'].map((name) => join(top, name));
  for (const folder of [bin, cwd]) mkdirSync(folder);
  const starts = {
    gnu: `exec '${gnuParallel}' "$@"`,
    ours: `exec '${process.execPath}' '${CLI}' parallel "$@"`,
  };
  for (const [name, text] of Object.entries({
    ...starts,
    parallel: starts[program],
    show: "tr '\\n' _; echo",
  }))
    writeFileSync(join(bin, name), `#!/usr/bin/env bash\n${text}\n`, { mode: 0o755 });
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
  const env = { PATH: `${bin}:${process.env.PATH}`, HOME: top, TMPDIR: top, LC_ALL: 'C', SHELL: '/bin/bash' };
  // The `exit` keeps bash alive as the parent, where both programs look for the user's shell.
  const args = ['--norc', '-o', 'pipefail', '-c', `${line}\nexit`];
  try {
    return await new Promise((done) => {
      execFile('bash', args, { cwd, env, encoding: 'latin1', timeout: 50_000 }, (error, stdout, stderr) =>
        done({ stdout, stderr, status: error?.signal ?? error?.code ?? 0 }),
      ).stdin?.end();
    });
  } finally {
    rmSync(top, { recursive: true, force: true });
  }
}
