import { isPrivate, modifiedAt, subfolders } from './files.js';
import { readJob } from './job-folder.js';
import { hasEnded, type Job, type Skipped } from './work.js';

const JOB_ID = /^[0-9a-z]{9}-[0-9a-z]{6}$/;

/** A folder of job folders. Ended jobs do not change, so hundreds of them cost one `stat` a look. */
export class JobDatabase {
  private jobs = new Map<string, Job | Skipped | undefined>();
  private listedAt = 0;

  constructor(private readonly path: string) {}

  read(): (Job | Skipped)[] {
    const { path } = this;
    this.list();
    if (this.jobs.size === 0) return [];
    if (!isPrivate(path)) return [{ path, reason: 'not private' }];
    for (const [id, known] of this.jobs)
      if (!known || 'reason' in known || !hasEnded(known)) this.jobs.set(id, readJob(path, id));
    return [...this.jobs.values()].filter((job) => job !== undefined);
  }

  private list(): void {
    // The times are coarse, so a listing is trusted only if it came well after the last change.
    const changedAt = modifiedAt(this.path);
    if (changedAt !== undefined && changedAt + 2 < this.listedAt) return;
    this.listedAt = changedAt === undefined ? 0 : Date.now() / 1000;
    const ids = changedAt === undefined ? [] : subfolders(this.path).filter((name) => JOB_ID.test(name));
    this.jobs = new Map(ids.map((id) => [id, this.jobs.get(id)]));
  }
}
