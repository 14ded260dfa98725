import { ignore } from '../async/abort.js';
import { Batch } from '../batch/batch.js';
import type { Settled } from '../batch/item.js';
import type { Resources } from '../orchestrator/resources.js';
import { absolute } from '../paths/path.js';
import { onShutdown } from '../process/shutdown.js';
import { taskSettings } from '../runner/options.js';
import { BatchReport } from './batch-report.js';
import type { CountedInput, NumberedRecord } from './counted-input.js';
import { describeThrown } from './failure.js';
import type { BatchFlags } from './flags.js';
import { toJson } from './json.js';
import { output } from './output.js';

type Row = NumberedRecord<unknown>;

/** Runs the action for each record, and prints each result as a line of JSON. */
export async function runBatch(
  records: CountedInput<unknown>,
  flags: BatchFlags,
  resources: Resources,
  action: string,
  name: string,
): Promise<void> {
  if (flags.dryRun) {
    for await (const { value } of records) {
      output.line(toJson(value));
      await output.backlog;
    }
    return;
  }
  if (flags.trace !== undefined) resources.traceTo(flags.trace);
  const report = new BatchReport(flags);
  const total = (): number | undefined => records.total;
  const batch = new Batch(records, {
    action,
    codec: resources.codec,
    supervisor: () => resources.openTasks(),
    select: (record) => (record as Row).value,
    settings: taskSettings(flags),
    signal: undefined,
    ordered: !flags.unordered,
    settled: true,
    failFast: flags.failFast,
    journal: flags.journal === undefined ? undefined : { path: absolute(flags.journal), key: undefined },
    progress: { name, tally: report.tally, total, showBar: () => report.showBar(total) },
  });

  const print = async (): Promise<void> => {
    for await (const item of batch as AsyncIterable<Settled<Row, unknown>>) {
      try {
        if (item.status === 'rejected') throw item.reason;
        output.line(toJson(item.value));
      } catch (reason) {
        // A result may be too long to print.
        if (item.status === 'fulfilled') report.tally.countAsFailed();
        report.failure(records.input.name, item.input.line, toJson(item.input.value), describeThrown(reason));
      }
      const { backlog } = output;
      if (backlog) await backlog;
    }
  };

  const printing = print();
  let interrupted = false;
  const unregister = onShutdown(async (signal) => {
    if (!signal) return;
    interrupted = true;
    batch.finishEarly();
    await output.unlessStuck(printing.catch(ignore).then(() => output.drained()));
    report.interrupted();
  });
  try {
    await printing;
  } finally {
    // The signal is about to end this process.
    if (interrupted) await new Promise(ignore);
    // So that its workers can print nothing after the summary.
    await resources.close(false);
    await output.drained();
    unregister();
  }
  report.summary();
}
