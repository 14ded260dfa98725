// `clpr parallel`: GNU parallel's command line, over the command engine.

import { addon } from '../../native/addon.js';
import { ownPackage } from '../messages.js';
import { output } from '../output.js';
import { badValue } from './amounts.js';
import { type Block, pipeBlocks } from './blocks.js';
import { toText } from './bytes.js';
import { readFlagsWithDefaults } from './defaults.js';
import { groupRows } from './groups.js';
import { readHaltRule } from './halt.js';
import { HELP } from './help.js';
import { Job, type Work } from './job.js';
import { JobLog } from './joblog.js';
import { readLimits } from './limits.js';
import { fileParts } from './parts.js';
import { Placeholders } from './placeholders.js';
import { makeRecipe, type Recipe } from './recipe.js';
import { collect, inRuns, readRows } from './rows.js';
import { runJobs } from './run.js';
import { Settings } from './settings.js';
import type { Row, Runs } from './sources.js';

/** What a shell reports for a program that SIGPIPE ended. */
const BROKEN_PIPE = 141;

async function* mapRuns<From, To>(runs: Runs<From>, change: (item: From) => To | undefined): Runs<To> {
  for await (const run of runs) yield run.map(change).filter((item) => item !== undefined);
}

/** The jobs inherit both settings. */
function adjustProcess(settings: Settings): void {
  const folder = settings.value('tmpdir');
  if (folder !== undefined) process.env.TMPDIR = toText(folder);
  const nice = settings.value('nice');
  if (nice === undefined) return;
  if (!/^-?\d+$/.test(nice)) throw badValue('--nice', 'a whole number', nice);
  const os = process.getBuiltinModule('node:os');
  if (Number(nice) > os.getPriority()) os.setPriority(Math.min(Number(nice), 19));
}

function readWork(
  settings: Settings,
  recipe: Recipe,
  rows: Runs<Row> | undefined,
  log: JobLog | undefined,
): Runs<Work> {
  if (settings.has('retry-failed')) {
    const failed = [...(log?.failed ?? [])];
    return inRuns(failed.map(([seq, line]): Work => ({ values: [], columns: 1, logged: { seq, line } })));
  }
  if (rows)
    return groupRows(rows, settings, (values) =>
      recipe.command.length({ values, columns: 1, seq: 1, slot: 1 }),
    );
  const blocks: Runs<Block> = settings.has('pipe-part') ? inRuns(fileParts(settings)) : pipeBlocks(settings);
  return mapRuns(blocks, (block): Work => ({ values: [''], columns: 1, block }));
}

async function printJobs(jobs: Runs<Job>, width: number): Promise<void> {
  let count = 0;
  for await (const run of jobs) {
    output.bytes(Buffer.concat(run.map((job) => job.describe((count++ % width) + 1))));
    await output.backlog;
  }
}

export async function runParallel(args: string[]): Promise<void> {
  const { flags, rest } = readFlagsWithDefaults(args);
  const settings = new Settings(flags, rest);
  if (settings.has('help', 'version')) {
    output.line(settings.has('help') ? HELP : `clpr parallel ${ownPackage().version}`);
    return;
  }
  const inherited = addon().inheritedDescriptors();
  output.onBrokenPipe = () => process.exit(BROKEN_PIPE);
  const limits = readLimits(settings);
  const halt = readHaltRule(settings.value('halt'));
  adjustProcess(settings);

  const takesRows = !settings.piped && !settings.has('retry-failed');
  const { names, rows } = takesRows ? await readRows(settings) : { names: [], rows: undefined };
  const placeholders = new Placeholders(settings, names);
  const recipe = makeRecipe(settings, placeholders, names);
  const logPath = settings.value('joblog');
  const log = logPath === undefined ? undefined : new JobLog(logPath, settings);
  const isFinished = (job: Job): boolean =>
    log ? log.finished.has(job.seq) : settings.has('resume') && recipe.results?.has(job.filling(1)) === true;

  let seq = 0;
  let jobs = mapRuns(readWork(settings, recipe, rows, log), (work) => {
    const job = new Job(recipe, work, work.logged?.seq ?? ++seq);
    return isFinished(job) ? undefined : job;
  });
  let total: number | undefined;
  // Counting the blocks of a stream would hold all of it in memory, which a bar is not worth.
  const isStream = settings.piped && !settings.has('pipe-part');
  if (halt?.isPercent || placeholders.needsTotal || (settings.has('bar', 'eta') && !isStream)) {
    const all = await collect(jobs);
    total = all.length;
    placeholders.total = seq;
    jobs = inRuns(all);
  }
  if (settings.has('dry-run')) await printJobs(jobs, settings.width);
  else process.exitCode = await runJobs(jobs, { settings, recipe, limits, halt, log, total, inherited });
}
