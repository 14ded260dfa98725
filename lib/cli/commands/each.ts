import type { Command as Program } from 'commander';
import { packWords } from '../../command/command-task.js';
import { checkArgv } from '../../command/options.js';
import { describeCommand } from '../../command/outcome.js';
import { messageOf } from '../../errors/clpr-error.js';
import { usableCpus } from '../../pool/cpus.js';
import { describeExit } from '../../process/exit.js';
import { signalName } from '../../process/signals.js';
import { BatchReport } from '../batch-report.js';
import { CountedInput, type NumberedRecord } from '../counted-input.js';
import { startCommands } from '../engine/engine.js';
import type { Command, Launch, Outcome } from '../engine/plan.js';
import { escapeControls } from '../escape.js';
import { addBatchFlags, type BatchFlags } from '../flags.js';
import { readNames } from '../input/names.js';
import { openInput } from '../input/source.js';
import { say, withFlags } from '../messages.js';
import { output } from '../output.js';
import { foreignSyntax, quoted, Template, type Word } from '../template.js';

interface EachFlags extends BatchFlags {
  null?: boolean;
  tty?: boolean;
}

/** The command for one line of input. */
class Line implements Command {
  constructor(
    readonly record: NumberedRecord<Word>,
    private readonly template: Template,
  ) {}

  get words(): Word[] {
    return this.template.fill(this.record.value, this.record.number);
  }

  get key(): unknown {
    try {
      return this.words;
    } catch {
      // It will fail as it starts, and so is in no journal.
      return [];
    }
  }

  launch(): Launch {
    const { words } = this;
    checkArgv('a command', words);
    return { argv: packWords(words) };
  }

  describeFailure({ error, exitCode, signal }: Outcome): string {
    if (error !== undefined) return withFlags(messageOf(error));
    const exit = { exitCode, signal: signal === undefined ? undefined : signalName(signal) };
    return `Command ${describeExit(exit)}: ${describeCommand(this.words)}`;
  }
}

async function* linesOf(records: CountedInput<Word>, template: Template): AsyncGenerator<Line[]> {
  for await (const record of records) yield [new Line(record, template)];
}

async function each(words: string[], flags: EachFlags): Promise<void> {
  const template = new Template(words);
  const foreign = foreignSyntax(words);
  if (foreign)
    say(
      `${escapeControls(foreign)} is plain text to "clpr each". For GNU parallel's meaning, use "clpr parallel".`,
    );
  const input = openInput(flags.input);
  const records = new CountedInput(
    input,
    readNames(input, { nul: flags.null ?? false, encoding: flags.encoding }),
  );
  if (flags.dryRun) {
    for await (const { value, number } of records) {
      output.bytes(quoted(template.fill(value, number)));
      await output.backlog;
    }
    return;
  }
  const report = new BatchReport(flags);
  const engine = startCommands(linesOf(records, template), {
    ...flags,
    name: 'clpr each',
    command: words.join(' '),
    tally: report.tally,
    total: () => records.total,
    width: flags.jobs ?? usableCpus(),
    ordered: !flags.unordered,
    output: 'both',
    terminal: flags.tty,
    onEnd(_, { ok }): void {
      if (!ok && flags.failFast) engine.halt(true);
    },
    onPrinted(line, outcome): void {
      if (!outcome.ok)
        report.failure(
          input.name,
          line.record.line,
          String(line.record.value),
          line.describeFailure(outcome),
        );
    },
    onInterrupt(): void {
      hideBar?.();
      report.interrupted();
    },
  });
  const hideBar = report.showBar(() => records.total);
  await engine.done.finally(hideBar);
  await output.drained();
  report.summary();
}

export function addEach(program: Program): void {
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
