// What `clpr top` lists: the published work, and then the jobs of one folder.

import { statSync } from 'node:fs';
import { ignore } from '../../async/abort.js';
import { codeOf, messageOf } from '../../errors/clpr-error.js';
import type { AttachedJob } from '../../jobs/attached-job.js';
import type { JobStatus } from '../../jobs/job.js';
import { describeReason } from '../../status/describe.js';
import { askToStop, type Published, readPublished } from '../../status/reader.js';
import type { DatabaseFlags } from '../flags.js';
import { JobStore } from '../job-store.js';

export interface JobRow {
  id: string;
  action: string;
  state: JobStatus;
  pid: number | undefined;
  createdAt: number;
  error: string | undefined;
}

/** `key` stays the same for as long as it is listed, and is never another's. */
export type Row = { key: string; name: string } & (
  | { work: Published; job?: never }
  | { job: JobRow; work?: never }
);

const ENDED_JOBS_SHOWN = 10;
/** A folder's time may be this coarse, so a change within it could go unseen. */
const TIME_GRAIN = 2000;

export function isLive({ job }: Row): boolean {
  return !job || job.state === 'running' || job.state === 'queued';
}

export class Board {
  private readonly store: JobStore;
  private readonly live = new Map<string, AttachedJob>();
  /** These never change, so a folder of thousands is read once. */
  private readonly ended = new Map<string, Row>();
  private readonly kills: Promise<unknown>[] = [];
  private ids: string[] = [];
  private listedAt = 0;

  constructor(flags: DatabaseFlags) {
    this.store = new JobStore(flags);
  }

  read(report: (message: string) => void): Row[] {
    const rows = readPublished(report).map(
      (work): Row => ({ key: work.folder, name: work.status.name, work }),
    );
    const jobs: Row[] = [];
    for (const id of this.listJobs(report)) {
      const row = this.ended.get(id) ?? this.readJob(id);
      if (typeof row === 'string') report(row);
      else if (row) jobs.push(row);
    }
    const ended = jobs.filter((row) => !isLive(row)).slice(-ENDED_JOBS_SHOWN);
    return [...rows, ...jobs.filter(isLive), ...ended.reverse()];
  }

  /** Returns false if it had ended. */
  stop({ work, key }: Row): boolean {
    if (work) return askToStop(work);
    const job = this.live.get(key);
    if (!job?.kill()) return false;
    this.kills.push(job.wait().catch(ignore));
    return true;
  }

  /** A job that ignores SIGTERM gets its SIGKILL from this process. */
  async close(): Promise<void> {
    await Promise.all(this.kills);
  }

  private listJobs(report: (message: string) => void): string[] {
    const { database } = this.store;
    try {
      const changedAt = statSync(database.path, { throwIfNoEntry: false })?.ctimeMs ?? Date.now();
      if (changedAt + TIME_GRAIN < this.listedAt) return this.ids;
      this.ids = database.ids();
      this.listedAt = Date.now();
      const present = new Set(this.ids);
      for (const known of [this.live, this.ended])
        for (const id of known.keys()) if (!present.has(id)) known.delete(id);
      return this.ids;
    } catch (error) {
      report(`Skipped the jobs: ${messageOf(error).replace('"databasePath" ', '')}`);
      return [];
    }
  }

  private readJob(id: string): Row | string | undefined {
    try {
      const job = this.live.get(id) ?? this.store.open(id);
      const { action, status: state, pid, createdAt } = job;
      const error = state === 'failed' || state === 'killed' ? describeReason(job.outcome?.value) : undefined;
      const row: Row = { key: id, name: action, job: { id, action, state, pid, createdAt, error } };
      this.live.delete(id);
      if (isLive(row)) this.live.set(id, job);
      else this.ended.set(id, row);
      return row;
    } catch (error) {
      this.live.delete(id);
      // That is a folder that has just gone.
      return codeOf(error) === 'CLPR_INVALID_ARGUMENT' ? undefined : `Skipped job ${id}: ${messageOf(error)}`;
    }
  }
}
