import type { Command } from 'commander';
import { Codec } from '../../codec/codec.js';
import { type CommandOutput, CommandRunner } from '../../command/command-runner.js';
import { type ClprError, codeOf, messageOf } from '../../errors/clpr-error.js';
import { usableCpus } from '../../pool/cpus.js';
import { Supervisor } from '../../task/supervisor.js';
import { runBatch } from '../batch-run.js';
import { CountedInput } from '../counted-input.js';
import { addBatchFlags, type BatchFlags } from '../flags.js';
import { readNames } from '../input/names.js';
import { openInput } from '../input/source.js';
import { withFlags } from '../messages.js';
import { output } from '../output.js';
import { quoted, Template, type Word } from '../template.js';

interface EachFlags extends BatchFlags {
  null?: boolean;
  tty?: boolean;
}

function print([stdout, stderr]: CommandOutput): void {
  output.bytes(stdout);
  if (stderr.length > 0) process.stderr.write(stderr);
}

function describeFailure(reason: unknown): string {
  const { stdout, stderr } = reason as ClprError;
  if (stdout === undefined) return messageOf(reason);
  print([stdout, stderr] as CommandOutput);
  // The rest repeats its stderr, or names an option that has no flag.
  const [first] = messageOf(reason).split('\n');
  if (codeOf(reason) === 'CLPR_COMMAND_FAILED') return first;
  return codeOf(reason) === 'CLPR_LIMIT'
    ? `${first}\nHave it write to a file.`
    : withFlags(messageOf(reason));
}

async function each(words: string[], flags: EachFlags): Promise<void> {
  const template = new Template(words);
  const input = openInput(flags.input);
  const names = readNames(input, { nul: flags.null ?? false, encoding: flags.encoding });
  const codec = new Codec({});
  const width = flags.jobs ?? usableCpus();
  const supervisor = new Supervisor((sink) => new CommandRunner(sink, width, flags.tty ?? false), codec);
  await runBatch<Word>(new CountedInput(input, names), flags, {
    action: 'clpr each',
    codec,
    supervisor: () => supervisor,
    close: () => supervisor.runner.close(false),
    argumentsOf: ({ value, number }) => template.fill(value, number),
    preview: ({ value, number }) => output.bytes(quoted(template.fill(value, number))),
    print: (result) => print(result as CommandOutput),
    describeInput: String,
    describeFailure,
  });
}

export function addEach(program: Command): void {
  addBatchFlags(program.command('each'))
    .description('run a command for each line of input, without a shell')
    .usage('[options] -- <command> [{}]')
    .argument('<command...>', 'the program and its arguments')
    .option('-0, --null', 'names end with a NUL byte, as from find -print0')
    .option('--tty', 'let the commands read the terminal, as for a password')
    .passThroughOptions()
    .addHelpText(
      'after',
      `
Placeholders, for the line a/b.txt. With none, the line is added at the end.
  {} a/b.txt   {.} a/b   {/} b.txt   {//} a   {/.} b   {#} its number, from 1

Examples:
  $ ls *.wav | clpr each -j4 -- ffmpeg -i {} {.}.mp3
  $ clpr each --input urls.txt --retries 2 --journal get.journal -- curl -fsSO {}`,
    )
    .action(each);
}
