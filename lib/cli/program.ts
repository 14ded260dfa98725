import { Command } from 'commander';
import { checkRuntime } from '../native/addon.js';
import { addBuild } from './commands/build.js';
import { addDoctor } from './commands/doctor.js';
import { addEach } from './commands/each.js';
import { addJobCommands } from './commands/jobs.js';
import { addLock } from './commands/lock.js';
import { addRebuild } from './commands/rebuild.js';
import { addRun } from './commands/run.js';
import { addStart } from './commands/start.js';
import { addTop } from './commands/top.js';
import { addWorker } from './commands/worker.js';
import { ownPackage } from './messages.js';
import { Exit } from './output.js';

/** For the help only: main.ts runs these two. */
function addOthers(program: Command): void {
  program.command('parallel').description('run a GNU parallel one-liner; see "clpr parallel --help"');
  program.command('xargs').description('run an xargs one-liner; see "clpr xargs --help"');
}

const ALL = [
  addRun,
  addEach,
  addOthers,
  addStart,
  addJobCommands,
  addTop,
  addLock,
  addBuild,
  addWorker,
  addRebuild,
  addDoctor,
];

/** Parses the command line and runs its subcommand. `name` is the first argument. */
export async function runProgram(name: string | undefined): Promise<void> {
  const program = new Command('clpr')
    .description('Runs functions and commands in parallel processes, and leaves nothing behind.')
    .version(ownPackage().version)
    .enablePositionalOptions()
    .hook('preAction', checkRuntime)
    // A mistyped flag is echoed, and may hold a URL with a password.
    .configureOutput({ outputError: (text, write) => write(text.replace(/:\/\/\S*@/g, '://***@')) })
    .showHelpAfterError('Add --help for the options and examples.')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? Exit.ok : Exit.wrongUse))
    .addHelpText(
      'after',
      `
Examples:
  $ clpr run tasks.mjs resize --input photos.csv --journal resize.journal
  $ find . -name '*.log' -print0 | clpr each -0 -- gzip {}
  $ clpr parallel 'gzip < {} > {}.gz' ::: *.log
  $ clpr start tasks.mjs report '{"year": 2025}'

Exit status: 0 for success, 1 if anything failed, 2 for wrong use.`,
    );
  for (const add of name === 'each' ? [addEach] : name === 'run' ? [addRun] : ALL) add(program);
  await program.parseAsync();
}
