import type { Command } from 'commander';
import { spawn } from '../../command/spawn.js';
import { hasTerminal } from '../../command/terminal.js';
import type { LockOptions } from '../../lock/claim.js';
import { withLock } from '../../lock/lock.js';
import { signalNumber } from '../../process/signals.js';
import { parseDelay } from '../flags.js';

async function runToEnd(argv: string[]): Promise<number> {
  const terminal = hasTerminal();
  const child = spawn(argv, {
    stdin: 'inherit',
    stdout: 'inherit',
    stderr: 'inherit',
    terminal,
    reject: false,
    killGrace: Number.POSITIVE_INFINITY,
  });
  // This process holds the lock, so it must outlive the command. A terminal sends its own Ctrl-C to both.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => (signal === 'SIGINT' && terminal) || child.kill(signal));
  }
  const { exitCode, signal } = await child.wait();
  // Nothing that it started may work on without the lock.
  child.kill('SIGKILL');
  return signal ? 128 + signalNumber(signal) : (exitCode ?? 1);
}

export function addLock(program: Command): void {
  program
    .command('lock')
    .description('run a command under a lock, and exit as it does')
    .usage('[options] <path> -- <command...>')
    .argument('<path>', 'what the lock is for; the lock itself is on <path>.lock')
    .argument('<command...>', 'the program and its arguments')
    .option('-s, --shared', 'overlap with other shared holders')
    .option('--timeout <time>', 'give up after this long, with exit status 1; 0 does not wait', parseDelay)
    .option('--lock-file <file>', 'lock this file instead, as flock(1) would')
    .addHelpText('after', '\nExample:\n  $ clpr lock backup --timeout 0 -- rsync -a data/ backup/')
    .action(async (path: string, argv: string[], options: LockOptions) => {
      process.exitCode = await withLock(path, () => runToEnd(argv), options);
    });
}
