// Hands the jobs to the command engine, and acts on each that ends.

import { codeOf, messageOf } from '../../errors/clpr-error.js';
import { startCommands } from '../engine/engine.js';
import type { Command, Engine, Outcome, Plan } from '../engine/plan.js';
import { ReadAhead } from '../engine/read-ahead.js';
import { escapeControls } from '../escape.js';
import { complain, say, withFlags } from '../messages.js';
import { isUnderNohup } from '../nohup.js';
import { namesJobsFile, readWidth } from './amounts.js';
import { toText } from './bytes.js';
import { type HaltRule, Score } from './halt.js';
import type { Job } from './job.js';
import type { JobLog } from './joblog.js';
import { type Limits, RelativeTimeout } from './limits.js';
import { startProgress } from './progress.js';
import type { Recipe } from './recipe.js';
import type { Settings } from './settings.js';
import type { Runs } from './sources.js';

export interface Run {
  settings: Settings;
  recipe: Recipe;
  limits: Limits;
  halt: HaltRule | undefined;
  log: JobLog | undefined;
  /** How many jobs there are, if they were counted first. */
  total: number | undefined;
  inherited: readonly number[];
}

function outputMode({ settings, halt }: Run, ordered: boolean): Plan<Command>['output'] {
  if (settings.has('results')) return 'none';
  // A journal needs to see the output.
  if (settings.buffering === 'ungroup') return settings.has('journal') ? 'lines' : 'direct';
  if (settings.buffering === 'line-buffer') return 'lines';
  // What a job printed before --halt killed it must not show.
  return ordered && !halt?.now ? 'stdout' : 'whole';
}

function explain({ line }: Job, error: unknown): void {
  if (codeOf(error) === 'CLPR_TIMEOUT') complain(`This job timed out and was killed: ${toText(line)}`);
  else complain(withFlags(messageOf(error)));
}

function rereadWidth(engine: Engine, file: string): void {
  try {
    engine.resize(readWidth(file));
  } catch {
    // It may be half written. The next job's end reads it again.
  }
}

/** With no listener, SIGUSR1 would open Node's debugger. */
function obeySignals(engine: Engine): void {
  process.on('SIGUSR1', () => {
    for (const line of engine.running) say(`Running: ${escapeControls(line)}`);
  });
  if (isUnderNohup()) return;
  process.on('SIGHUP', () => {
    engine.halt(false);
    say('SIGHUP: no more jobs will start. Send SIGTERM to end those that are running.');
  });
}

/** Returns the exit status. */
export async function runJobs(jobs: Runs<Job>, run: Run): Promise<number> {
  const { settings, recipe, halt, log, total } = run;
  const timeout = settings.value('timeout');
  const relativeTimeout = timeout?.endsWith('%') ? new RelativeTimeout(timeout) : undefined;
  const progress = settings.has('bar', 'eta', 'progress') ? startProgress(total) : undefined;
  const score = new Score(halt, total ?? 0);
  const ordered = settings.last('keep-order', 'no-keep-order') === 'keep-order';
  const [journal, trace] = [settings.value('journal'), settings.value('trace')];
  recipe.onStart = relativeTimeout && ((job) => relativeTimeout.onStart(job));

  const onEnd = (job: Job, outcome: Outcome): void => {
    job.cleanUp();
    relativeTimeout?.onEnd(job, outcome);
    if (outcome.error !== undefined) explain(job, outcome.error);
    if (namesJobsFile(settings.jobs)) rereadWidth(engine, settings.jobs);
    if (!score.count(job.report(outcome))) return;
    say(
      `Halting, since this job ${outcome.ok ? 'succeeded' : 'failed'}: ${escapeControls(toText(job.line))}`,
    );
    engine.halt(halt?.now === true);
  };
  // Only now, so that --resume never skips a job whose output was lost.
  const onPrinted = (job: Job, outcome: Outcome): void => {
    log?.add(job.report(outcome));
    job.saver?.end?.(job.report(outcome));
  };
  const ahead = new ReadAhead(jobs, (job) => job.size);
  const engine: Engine = startCommands(ahead, {
    ...run.limits,
    name: 'clpr parallel',
    command: toText(settings.command.join(' ')),
    tally: progress?.tally,
    total: () => total ?? ahead.total(),
    width: settings.width,
    ordered,
    output: outputMode(run, ordered || (settings.width === 1 && !namesJobsFile(settings.jobs))),
    terminal: settings.has('tty', 'open-tty'),
    inherited: run.inherited,
    endsAtExit: true,
    // Any program may read $PARALLEL_JOBSLOT, so the slot must always be the true one.
    startsOnTime: true,
    journal: journal === undefined ? undefined : toText(journal),
    trace: trace === undefined ? undefined : toText(trace),
    onEnd,
    onPrinted: log || recipe.results ? onPrinted : undefined,
  });
  relativeTimeout?.watch(engine);
  obeySignals(engine);
  await engine.done.finally(() => progress?.end());
  return score.status;
}
