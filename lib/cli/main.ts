#!/usr/bin/env node
import { Command } from 'commander';
import { ClprError, codeOf } from '../errors/clpr-error.js';
import { checkRuntime } from '../native/addon.js';
import { addBuild } from './commands/build.js';
import { addEach } from './commands/each.js';
import { addJobCommands } from './commands/jobs.js';
import { addLock } from './commands/lock.js';
import { addRebuild } from './commands/rebuild.js';
import { addRun } from './commands/run.js';
import { addStart } from './commands/start.js';
import { addWorker } from './commands/worker.js';
import { complain, withFlags } from './messages.js';
import { Exit, output } from './output.js';
import { ownPackage } from './script.js';

const WRONG_USE = [
  'CLPR_INVALID_ARGUMENT',
  'CLPR_UNKNOWN_ACTION',
  'CLPR_BAD_DATA',
  'CLPR_START_FAILED',
  'CLPR_CONCURRENT_ACCESS',
];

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
  $ clpr start tasks.mjs report '{"year": 2025}'

Exit status: 0 for success, 1 if anything failed, 2 for wrong use.`,
  );

for (const add of [addRun, addEach, addStart, addJobCommands, addLock, addBuild, addWorker, addRebuild])
  add(program);

program
  .parseAsync()
  .catch((error: unknown) => {
    if (error instanceof ClprError) complain(withFlags(error.message));
    else console.error('clpr:', error);
    process.exitCode = WRONG_USE.includes(codeOf(error) ?? '') ? Exit.wrongUse : Exit.failed;
  })
  // A loaded script may hold a server or a timer open.
  .then(() => output.exit());
