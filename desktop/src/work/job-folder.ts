// One job's state, from the first line of each of its files. The rules are those of lib/jobs/attached-job.ts.

import { IN_FLATPAK } from '../install.js';
import { readStart } from './files.js';
import { isThisBoot, stillRuns } from './processes.js';
import type { Job, Skipped, State } from './work.js';

const JOB_FORMAT = 1;
const LONGEST_LINE = 16_384;

type Fields = Record<string, unknown>;

class Unreadable extends Error {
  constructor(readonly reason: Skipped['reason']) {
    super(reason);
  }
}

const fieldsOf = (value: unknown): Fields => Object(value);
const amountOf = (value: unknown): number | undefined =>
  typeof value === 'number' && value >= 0 && value <= 8e15 ? value : undefined;

function readHeader(folder: string, name: string): Fields | undefined {
  const start = readStart(`${folder}/${name}`, LONGEST_LINE);
  if (start === undefined) return undefined;
  const header = fieldsOf(JSON.parse(start.split('\n', 1)[0]));
  if (header.clpr === name && header.format === JOB_FORMAT) return header;
  throw new Unreadable(header.clpr === name && Number(header.format) > JOB_FORMAT ? 'too new' : 'damaged');
}

/** The sandbox hides all processes, so there any of this boot may be running. */
function mayRun({ pid, started, boot }: Fields): boolean {
  return isThisBoot(boot) && (IN_FLATPAK || (typeof pid === 'number' && stillRuns(pid, started)));
}

function readState(folder: string, job: Fields): Pick<Job, 'state' | 'pid' | 'attempt' | 'duration'> {
  // In this order, so that the files are at least as new as what is known of their writers.
  const parentLives = mayRun(fieldsOf(job.parent));
  const process = readHeader(folder, 'pid');
  const runs = process !== undefined && mayRun(process);
  const stored = readHeader(folder, 'outcome');
  const killed = readHeader(folder, 'kill') !== undefined;

  const attempt = amountOf(process?.attempt);
  const outcome = Number(stored?.attempt) >= (attempt ?? 0) ? stored : undefined;
  const state = (): State => {
    if (runs && !IN_FLATPAK) return killed ? 'stopping' : 'running';
    if (outcome?.status === 'done') return 'finished';
    if (killed) return 'stopped';
    if (runs && !outcome) return 'unseen';
    if (parentLives && !outcome?.final && !process?.last) return 'queued';
    if (outcome?.status === 'killed') return 'stopped';
    return outcome || !process ? 'failed' : 'killed';
  };
  const duration = amountOf(fieldsOf(outcome?.usage).wallTime);
  return { state: state(), pid: amountOf(process?.pid), attempt, duration };
}

/** Returns nothing for a folder that is being made or removed. */
export function readJob(database: string, id: string): Job | Skipped | undefined {
  const path = `${database}/${id}`;
  try {
    const job = readHeader(path, 'job');
    if (!job) return undefined;
    const [name, startedAt] = [job.action, amountOf(job.createdAt)];
    if (typeof name !== 'string' || startedAt === undefined) return { path, reason: 'damaged' };
    return { kind: 'job', key: id, database, name, startedAt, ...readState(path, job) };
  } catch (error) {
    return { path, reason: error instanceof Unreadable ? error.reason : 'damaged' };
  }
}
