import { Batch } from '../batch/batch.js';
import type { Settled } from '../batch/item.js';
import type { BatchPlan } from '../batch/plan.js';
import { formatCount, showProgress, Tally } from '../batch/progress.js';
import { absolute } from '../paths/path.js';
import { onShutdown } from '../process/shutdown.js';
import { taskSettings } from '../runner/options.js';
import type { CountedInput, NumberedRecord } from './counted-input.js';
import type { BatchFlags } from './flags.js';
import { complain, escapeControls, paint, say } from './messages.js';
import { Exit, output } from './output.js';

/** What `clpr run` and `clpr each` do differently. */
export interface Work<Value> extends Pick<BatchPlan, 'action' | 'codec' | 'supervisor'> {
  /** Resolves when its processes have gone, and so can print nothing after the summary. */
  close(): Promise<void>;
  argumentsOf(record: NumberedRecord<Value>): unknown;
  /** For --dry-run. */
  preview(record: NumberedRecord<Value>): void;
  print(result: unknown): void;
  describeInput(value: Value): string;
  /** It may print what the item wrote before it failed. */
  describeFailure(reason: unknown): string;
}

const INPUT_SHOWN = 120;

function summarise({ succeeded, failed, replayed, elapsed }: Tally): string {
  const stored = replayed > 0 ? ` (${formatCount(replayed)} from the journal)` : '';
  const counts = `${formatCount(succeeded)} succeeded${stored}, ${formatCount(failed)} failed`;
  return `${paint(failed > 0 ? 'red' : 'green', counts)}, in ${(elapsed / 1000).toFixed(1)} s`;
}

function howToResume({ journal }: BatchFlags): string {
  return journal === undefined
    ? 'To be able to resume a batch, run it with --journal FILE.'
    : `To resume, run the same command again, with --journal ${escapeControls(journal)}.`;
}

export async function runBatch<Value>(
  records: CountedInput<Value>,
  flags: BatchFlags,
  work: Work<Value>,
): Promise<void> {
  if (flags.dryRun) {
    for await (const record of records) {
      work.preview(record);
      await output.backlog;
    }
    return;
  }
  const tally = new Tally();
  const unregister = onShutdown((signal) => {
    if (!signal) return;
    void batch.return();
    output.flush();
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    say(`Interrupted: ${summarise(tally)}. ${howToResume(flags)}`);
  });
  const batch = new Batch(records, {
    action: work.action,
    codec: work.codec,
    supervisor: work.supervisor,
    select: (record) => work.argumentsOf(record as NumberedRecord<Value>),
    settings: taskSettings(flags),
    signal: undefined,
    ordered: !flags.unordered,
    settled: true,
    failFast: flags.failFast,
    journal: flags.journal === undefined ? undefined : { path: absolute(flags.journal), key: undefined },
    tally,
    showProgress: flags.quiet ? undefined : () => showProgress(tally, () => records.total, output.stream),
  });
  try {
    for await (const item of batch as AsyncIterable<Settled<NumberedRecord<Value>, unknown>>) {
      try {
        if (item.status === 'rejected') throw item.reason;
        work.print(item.value);
      } catch (reason) {
        // A result may be too deep or too long to print.
        if (item.status === 'fulfilled') tally.countAsFailed();
        reportFailure(records.input.name, item.input, reason, work);
      }
      const { backlog } = output;
      if (backlog) await backlog;
    }
  } finally {
    await work.close();
    await output.drained();
    unregister();
  }
  const stopped = flags.failFast && tally.failed > 0 ? '; stopped at the first failure' : '';
  if (!flags.quiet) say(`${summarise(tally)}${stopped}.`);
}

function reportFailure<Value>(
  file: string,
  { value, line }: NumberedRecord<Value>,
  reason: unknown,
  work: Work<Value>,
): void {
  const cause = work.describeFailure(reason);
  const input = work.describeInput(value);
  const shown = escapeControls(input.length > INPUT_SHOWN ? `${input.slice(0, INPUT_SHOWN)}...` : input);
  output.flush();
  complain(`${file}, line ${line} (${shown}): ${cause}`);
  process.exitCode = Exit.failed;
}
