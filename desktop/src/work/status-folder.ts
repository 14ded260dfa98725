import type Gio from 'gi://Gio';
import {
  FINAL_FILE,
  LARGEST_STATUS,
  parseStatus,
  STATUS_FILE,
  type Status,
} from '../../../lib/status/format.js';
import { openFile, readAndClose, readStart } from './files.js';
import { liveness } from './processes.js';
import { doneCount, type Published, type Skipped, type State } from './work.js';

function endState(final: Status): State {
  if (final.stopping) return 'stopped';
  return doneCount(final) < (final.total ?? 0) ? 'ended' : 'finished';
}

/** Follows one batch or pool, from its first status to its end. */
export class StatusFolder {
  private last: Published | undefined;
  private final: Gio.FileInputStream | undefined;
  private ended = false;

  constructor(
    private readonly path: string,
    private readonly onEnd: (work: Published) => void,
  ) {}

  /** Returns the work while it lives, or why it is skipped. */
  read(): Published | Skipped | undefined {
    const { path } = this;
    if (this.ended) return undefined;
    this.holdFinal();
    const content = readStart(`${path}/${STATUS_FILE}`, LARGEST_STATUS);
    // The file is absent for an instant, at the start and at the end.
    if (content === undefined) return this.last;
    const status = parseStatus(content);
    if (typeof status === 'string') return { path, reason: status };

    const life = liveness(status);
    if (life === 'stale' || (life === 'dead' && !this.last)) return { path, reason: 'stale' };
    const active = status.stopping ? 'stopping' : 'running';
    this.last = this.describe(status, life === 'silent' ? 'silent' : active);
    if (life !== 'dead') return this.last;
    this.end();
    return undefined;
  }

  /** Call this when the folder has gone. It reports the end once, and only of work that was seen alive. */
  end(): void {
    if (this.ended) return;
    this.ended = true;
    const content = this.final && readAndClose(this.final, LARGEST_STATUS);
    if (!this.last) return;
    const final = parseStatus(content ?? '');
    if (typeof final !== 'string') this.onEnd(this.describe(final, endState(final)));
    else this.onEnd({ ...this.last, state: content === '' ? 'killed' : 'ended' });
  }

  /** An open file can still be read after its folder has gone. */
  private holdFinal(): void {
    if (this.final) return;
    const stream = openFile(`${this.path}/${FINAL_FILE}`);
    if (typeof stream !== 'string') this.final = stream;
  }

  private describe(status: Status, state: State): Published {
    const { name, startedAt } = status;
    return { kind: 'published', key: this.path, folder: this.path, name, startedAt, state, status };
  }
}
