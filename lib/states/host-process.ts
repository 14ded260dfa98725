import { rmSync } from 'node:fs';
import { ignore } from '../async/abort.js';
import { deferred } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { Link } from '../channel/link.js';
import { ClprError } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { describeEnding, type Ending, startFailure } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { WorkerProcess } from '../worker/worker-process.js';
import { type HostMessage, hostFifo, hostSocket, InterruptMode, statesEnded } from './protocol.js';

const SILENCE = Symbol();
const STUCK_AFTER = 1000;

/** The broker's side of one host. */
export class HostProcess {
  readonly states = new Set<number>();
  dismissed = false;
  private readonly process: WorkerProcess;
  private readonly connected = deferred<Link | undefined>();
  private readonly end = deferred<ClprError>();
  private link: Link | undefined;

  /** Throws CLPR_START_FAILED. */
  constructor(
    private readonly launcher: Launcher,
    private readonly folder: string,
    readonly number: number,
    readonly dedicated: boolean,
    onEnd: (fate: ClprError) => void,
  ) {
    this.process = new WorkerProcess(
      launcher,
      { role: 'state', host: { folder, number } },
      {
        onFrame: ignore,
        onDrained: () => this.connect(),
        onEnd: (ending) => {
          const fate = this.fateAfter(ending);
          this.link?.close();
          for (const path of [hostSocket(folder, number), hostFifo(folder, number)])
            rmSync(path, { force: true });
          onEnd(fate);
          this.connected.resolve(undefined);
          this.end.resolve(fate);
        },
      },
    );
    // Whoever waits for a state keeps this process alive.
    this.process.child.keepAlive(false);
  }

  /** When the process has ended, the error for the calls of its states. */
  get fate(): Promise<ClprError> {
    return this.end.promise;
  }

  async request(message: HostMessage): Promise<unknown> {
    const link = await this.connected.promise;
    try {
      if (link) return await link.request(message, () => SILENCE);
    } catch (error) {
      if (error !== SILENCE) throw error;
    }
    throw await this.fate;
  }

  /** Closes a state that nobody owns. A call that is still running gets the grace, and is then interrupted. */
  async abandon(state: number): Promise<void> {
    const interrupt = (): void => {
      addon().interrupt(hostFifo(this.folder, this.number), state, InterruptMode.block, now());
      this.link?.tell(['look', state]);
    };
    const { killGrace } = this.launcher.settings;
    const { promise, resolve } = deferred<unknown>();
    // The host may be stuck in another state's call, and the owner must not wait for that.
    const timers = [
      new Timer(killGrace, interrupt),
      new Timer(killGrace + STUCK_AFTER, () => resolve(undefined)),
    ];
    for (const timer of timers) timer.unref();
    this.request(['abandon', state]).then(resolve, resolve);
    await promise;
    for (const timer of timers) timer.cancel();
  }

  async dismiss(force: boolean): Promise<void> {
    if (force) this.process.terminate();
    else if (!this.dismissed) this.process.dismiss();
    this.dismissed = true;
    await this.fate;
  }

  private connect(): void {
    if (this.link || !this.process.ready) return;
    try {
      this.link = Link.connect(hostSocket(this.folder, this.number), {});
      this.connected.resolve(this.link);
    } catch {
      this.process.terminate();
    }
  }

  private fateAfter(ending: Ending): ClprError {
    if (this.dismissed)
      return this.states.size > 0 ? statesEnded() : new ClprError('CLPR_CLOSED', 'The state is closed.');
    if (!ending.ready) return startFailure(ending);
    const { pid, exitCode, signal, fatal } = ending;
    const message = `The state is lost: its process ${describeEnding(ending)} Create it again; "dedicated" keeps a risky state apart.`;
    return new ClprError('CLPR_CRASHED', message, { pid, exitCode, signal, cause: fatal?.error });
  }
}
