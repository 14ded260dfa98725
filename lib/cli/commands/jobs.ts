import { createReadStream, existsSync } from 'node:fs';
import type { Command } from 'commander';
import { ignore } from '../../async/abort.js';
import { formatCount } from '../../batch/tally.js';
import type { AttachedJob } from '../../jobs/attached-job.js';
import type { Signal } from '../../process/signals.js';
import { escapeControls } from '../escape.js';
import { describeThrown } from '../failure.js';
import { addDatabaseFlag, type DatabaseFlags, parseDelay } from '../flags.js';
import { JobStore } from '../job-store.js';
import { toJson } from '../json.js';
import { complain, say } from '../messages.js';
import { Exit, output } from '../output.js';

interface JobFlags extends DatabaseFlags {
  json?: boolean;
  follow?: boolean;
  timeout?: number;
  signal?: string;
}

const FOLLOW_INTERVAL = 100;

function describe({ id, action, status, pid, createdAt, usage }: AttachedJob): object {
  return { id, action, status, pid, createdAt: new Date(createdAt), usage };
}

/** JSON leaves some control characters raw, and these lines may reach a terminal. */
function printJson(value: unknown): void {
  output.line(escapeControls(toJson(value)));
}

function ps(flags: JobFlags): void {
  const jobs = new JobStore(flags).all();
  if (flags.json) {
    printJson(jobs.map(describe));
    return;
  }
  const row = (id: string, status: string, pid: string, created: string, action: string): void =>
    output.line(`${id.padEnd(18)}${status.padEnd(9)}${pid.padEnd(9)}${created.padEnd(21)}${action}`);
  row('ID', 'STATUS', 'PID', 'CREATED', 'ACTION');
  for (const { id, status, pid, createdAt, action } of jobs) {
    row(id, status, String(pid ?? '-'), new Date(createdAt).toLocaleString('sv'), escapeControls(action));
  }
}

async function logs(id: string, flags: JobFlags): Promise<void> {
  const store = new JobStore(flags);
  const job = store.open(id);
  const { logPath } = store.database.open(id);
  for (let start = 0; ; await job.wait({ timeout: FOLLOW_INTERVAL }).catch(ignore)) {
    // Asked before the read, so that its last words are not missed.
    const more = flags.follow && (job.status === 'running' || job.status === 'queued');
    for await (const chunk of existsSync(logPath) ? createReadStream(logPath, { start }) : []) {
      start += chunk.length;
      output.bytes(chunk);
      await output.backlog;
    }
    if (!more) break;
  }
  if (!existsSync(logPath)) say(`Job ${id} has no log: its output went to its parent.`);
}

async function wait(ids: string[], flags: JobFlags): Promise<void> {
  const store = new JobStore(flags);
  const jobs = ids.map((id) => store.open(id));
  const outcomes = jobs.map((job) => Promise.allSettled([job.wait({ timeout: flags.timeout })]));
  for (const [at, job] of jobs.entries()) {
    const [outcome] = await outcomes[at];
    const ending =
      outcome.status === 'fulfilled' ? { result: outcome.value } : { error: describeThrown(outcome.reason) };
    if (flags.json) printJson({ ...describe(job), ...ending });
    else if ('result' in ending) output.line(toJson(ending.result));
    if (ending.error === undefined) continue;
    complain(`Job ${job.id}: ${ending.error}`);
    process.exitCode = Exit.failed;
  }
}

async function kill(ids: string[], flags: JobFlags): Promise<void> {
  const store = new JobStore(flags);
  const jobs = ids.map((id) => store.open(id));
  const { signal: given = 'TERM' } = flags;
  const signal = /^\d+$/.test(given) ? Number(given) : given.toUpperCase().replace(/^(SIG)?/, 'SIG');
  for (const job of jobs) if (!job.kill(signal as Signal)) say(`Job ${job.id} had already ended.`);
  await Promise.allSettled(jobs.map((job) => job.wait()));
  if (flags.json) printJson(jobs.map(describe));
}

function clean(flags: JobFlags): void {
  const store = new JobStore(flags);
  const ended = store.all().filter((job) => job.removable);
  for (const { id } of ended) store.database.open(id).remove();
  if (flags.json) printJson(ended.map(describe));
  else say(`Removed ${formatCount(ended.length)} ended ${ended.length === 1 ? 'job' : 'jobs'}.`);
}

export function addJobCommands(program: Command): void {
  const add = (usage: string, description: string, example: string): Command =>
    addDatabaseFlag(program.command(usage))
      .description(description)
      .addHelpText('after', `\nExample:\n  $ clpr ${example}`);
  const json = ['--json', 'print the jobs as JSON'] as const;

  add('ps', 'list the jobs', 'ps --json')
    .option(...json)
    .action(ps);
  add('logs <id>', "print a job's output", 'logs -f 0mjf3k2x1-4c09zq')
    .option('-f, --follow', 'go on until the job ends')
    .action(logs);
  add(
    'wait <id...>',
    'wait for jobs, and print each result as a line of JSON',
    'wait --timeout 5m 0mjf3k2x1-4c09zq',
  )
    .option('--timeout <time>', 'give up after this long, and leave the job running', parseDelay)
    .option(...json)
    .action(wait);
  add('kill <id...>', 'end jobs and their descendants', 'kill 0mjf3k2x1-4c09zq')
    .option('-s, --signal <name>', 'send this first; SIGKILL follows after a second (default: TERM)')
    .option(...json)
    .action(kill);
  add('clean', 'remove the folders of ended jobs', 'clean')
    .option(...json)
    .action(clean);
}
