import GLib from 'gi://GLib';
import { statusFolders } from '../../../lib/status/format.js';
import { isFolder, isPrivate, subfolders, USER } from './files.js';
import { JobDatabase } from './job-database.js';
import { StatusFolder } from './status-folder.js';
import { hasEnded, type Job, type Published, type Skipped, type Work } from './work.js';

const ROOTS = statusFolders((name) => GLib.getenv(name) ?? undefined, USER);

export interface Snapshot {
  /** In both lists, live work comes first, and the newest first. */
  published: Published[];
  jobs: Job[];
  skipped: Skipped[];
}

const inListOrder = (a: Work, b: Work): number =>
  Number(hasEnded(a)) - Number(hasEnded(b)) || b.startedAt - a.startedAt;

/** The jobs that an orchestrator says it runs. Their folders may be out of reach. */
function jobsOf({ status }: Published): Job[] {
  return status.workers.flatMap(({ pid, tasks }) =>
    tasks.flatMap(({ job, action, attempt, duration }): Job[] => {
      if (job === undefined) return [];
      const startedAt = Math.max(status.updatedAt - duration, 0);
      return [{ kind: 'job', key: job, name: action, state: 'running', startedAt, pid, attempt }];
    }),
  );
}

/** Finds all the work that this user can see. */
export class Monitor {
  private readonly folders = new Map<string, StatusFolder>();
  private readonly databases = new Map<string, JobDatabase>();
  private readonly clearedJobs = new Set<string>();
  private ended: Published[] = [];

  constructor(private readonly onEnd: (work: Published) => void) {}

  /** Returns true if the folder holds jobs now. It need not exist yet. */
  watchJobs(path: string): boolean {
    const database = this.databases.get(path) ?? new JobDatabase(path);
    this.databases.set(path, database);
    return database.read().length > 0;
  }

  /** Takes ended work off the list. No file is removed. */
  clearEnded({ jobs }: Snapshot): void {
    this.ended = [];
    for (const job of jobs) if (hasEnded(job)) this.clearedJobs.add(job.key);
  }

  read(): Snapshot {
    const skipped: Skipped[] = [];
    const live = this.readPublished(skipped);
    const jobs = this.readJobs(live, skipped);
    return { published: [...live, ...this.ended].sort(inListOrder), jobs: jobs.sort(inListOrder), skipped };
  }

  private readPublished(skipped: Skipped[]): Published[] {
    const paths = new Set<string>();
    for (const root of ROOTS.filter(isFolder)) {
      if (!isPrivate(root)) skipped.push({ path: root, reason: 'not private' });
      else for (const name of subfolders(root).sort()) paths.add(`${root}/${name}`);
    }
    for (const [path, folder] of this.folders) {
      if (paths.has(path) || isFolder(path)) continue;
      this.folders.delete(path);
      folder.end();
    }
    const live: Published[] = [];
    for (const path of paths) {
      const folder = this.folders.get(path) ?? new StatusFolder(path, (work) => this.keepEnded(work));
      this.folders.set(path, folder);
      const found = folder.read();
      if (found && 'reason' in found) skipped.push(found);
      else if (found) live.push(found);
    }
    return live;
  }

  private keepEnded(work: Published): void {
    this.ended.push(work);
    this.onEnd(work);
  }

  private readJobs(live: Published[], skipped: Skipped[]): Job[] {
    for (const { status } of live) {
      const path = GLib.build_filenamev([status.cwd.replaceAll('\0', ''), '.clpr']);
      if (!this.databases.has(path) && isFolder(path)) this.watchJobs(path);
    }
    // By id, since a job may be found both ways, or through two paths to one folder.
    const jobs = new Map(live.flatMap(jobsOf).map((job) => [job.key, job]));
    for (const found of [...this.databases.values()].flatMap((database) => database.read())) {
      if ('reason' in found) skipped.push(found);
      else if (found.state === 'unseen' && jobs.get(found.key)?.state === 'running')
        jobs.set(found.key, { ...found, state: 'running' });
      else jobs.set(found.key, found);
    }
    return [...jobs.values()].filter((job) => !this.clearedJobs.has(job.key));
  }
}
