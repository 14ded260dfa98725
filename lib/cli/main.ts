import { ignore } from '../async/abort.js';
import { ClprError, codeOf } from '../errors/clpr-error.js';
import { checkRuntime } from '../native/addon.js';
import { actAsInit } from '../process/process-one.js';
import { rawArguments } from './arguments.js';
import { complain, withFlags } from './messages.js';
import { isUnderNohup } from './nohup.js';
import { Exit, output } from './output.js';
import { runParallel } from './parallel/main.js';
import { runProgram } from './program.js';
import { runXargs } from './xargs/main.js';

const WRONG_USE = [
  'CLPR_INVALID_ARGUMENT',
  'CLPR_UNKNOWN_ACTION',
  'CLPR_BAD_DATA',
  'CLPR_START_FAILED',
  'CLPR_CONCURRENT_ACCESS',
];

/** Each subcommand is a chunk of its own, which loads at its first call. */
function run(name: string | undefined): Promise<void> {
  if (name !== 'parallel' && name !== 'xargs') return runProgram(name);
  checkRuntime();
  // These two have their originals' own rules for flags.
  return (name === 'parallel' ? runParallel : runXargs)(rawArguments().slice(1));
}

export async function main(): Promise<void> {
  actAsInit();
  if (isUnderNohup()) process.on('SIGHUP', ignore);
  try {
    await run(process.argv[2]);
  } catch (error) {
    if (error instanceof ClprError) complain(withFlags(error.message));
    else console.error('clpr:', error);
    process.exitCode = WRONG_USE.includes(codeOf(error) ?? '') ? Exit.wrongUse : Exit.failed;
  }
  // A loaded script may hold a server or a timer open.
  await output.exit();
}
