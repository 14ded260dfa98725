import type { Command } from 'commander';
import { runBatch } from '../batch-run.js';
import { CountedInput } from '../counted-input.js';
import { addBatchFlags, type BatchFlags, countFrom } from '../flags.js';
import { type ReadOptions, readRecords } from '../input/read.js';
import { FORMATS } from '../input/records.js';
import { openInput } from '../input/source.js';
import { loadAction } from '../script.js';

async function run(script: string, action: string, flags: BatchFlags & ReadOptions): Promise<void> {
  const { resources } = await loadAction(script, action, flags.jobs);
  const { format, encoding, delimiter, headerLine } = flags;
  const input = openInput(flags.input);
  const records = readRecords(input, { format, encoding, delimiter, headerLine });
  try {
    await runBatch(
      new CountedInput(input, records),
      flags,
      resources,
      action,
      `clpr run ${script} ${action}`,
    );
  } finally {
    await resources.close(true);
  }
}

export function addRun(program: Command): void {
  addBatchFlags(program.command('run'))
    .description("run a script's action for each record of input, and print each result as a line of JSON")
    .argument('<script>', 'a module that exports the function, or a script that defines the action')
    .argument('<action>', "the action's name")
    .addOption(
      program
        .createOption('--format <name>', "the input's format (default: by its extension, or its content)")
        .choices(FORMATS),
    )
    .option('--delimiter <character>', 'between the fields of CSV (default: detected)')
    .option(
      '--header-line <number>',
      'the line with the column names of CSV (default: detected)',
      countFrom(1),
    )
    .addHelpText(
      'after',
      `
Examples:
  $ clpr run tasks.mjs resize --input photos.csv -j4 > sizes.jsonl
  $ echo '{"x": 1, "y": 2}' | clpr run tasks.mjs add
  $ clpr run tasks.mjs fetch --input urls.txt --timeout 30s --retries 2 --journal fetch.journal`,
    )
    .action(run);
}
