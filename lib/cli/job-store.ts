import { Codec } from '../codec/codec.js';
import { codeOf, messageOf } from '../errors/clpr-error.js';
import { AttachedJob } from '../jobs/attached-job.js';
import { Database } from '../jobs/database.js';
import { resolvePath } from '../paths/path.js';
import type { DatabaseFlags } from './flags.js';
import { complain } from './messages.js';

/** The jobs of one `databasePath`, with no script loaded. */
export class JobStore {
  readonly database: Database;

  constructor({ database = '.clpr' }: DatabaseFlags) {
    this.database = new Database(resolvePath(database), {});
  }

  open(id: string): AttachedJob {
    return new AttachedJob(this.database.open(id), {
      codec: new Codec({}),
      killGrace: 1000,
      guarded: new Set(),
    });
  }

  /** Oldest first. One that cannot be read is reported, and hides no other. */
  all(): AttachedJob[] {
    return this.database.ids().flatMap((id) => {
      try {
        return this.open(id);
      } catch (error) {
        // The other kind is a folder that has just gone.
        if (codeOf(error) !== 'CLPR_INVALID_ARGUMENT') complain(`Skipped ${id}: ${messageOf(error)}`);
        return [];
      }
    });
  }
}
