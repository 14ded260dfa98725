import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import { Channel, type ChannelHandler, MAX_VALUE_BYTES } from '../channel/channel.js';
import { Frame } from '../channel/frames.js';
import { Hint } from '../channel/hints.js';
import { emptyPayload } from '../codec/block.js';
import { pack } from '../codec/codec.js';
import { packThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import { ifLoopStaysEmpty, runCleanups } from '../process/cleanups.js';
import { memory } from '../process/memory.js';
import { currentTask } from './current-task.js';
import { lineage } from './lineage.js';
import { entryLoaded } from './loading.js';
import { BELL_FD, type Mark, MEMORY_FD } from './mark.js';
import { makeOutputSynchronous } from './output.js';
import type { Runnable } from './registry.js';
import { watchCluster, watchFiles } from './top-level.js';
import { failOwner, reportStray, whenTasksAreStranded } from './uncaught.js';

/** How long an exiting process waits for its parent to take its last frames. */
const EXIT_FLUSH_TIMEOUT = 1000;
/** A process exits by itself after this much of `killGrace`, so that its `exit` listeners still run. */
const SHARE_OF_GRACE = 0.9;
/** However long the grace, a server or an interval must not keep a closed worker for all of it. */
const LONGEST_DRAIN = 5000;

/** What a process of one role does once the entry has loaded. */
export interface Role {
  /** Before the parent hears that this process is ready. */
  prepare?(): void;
  serve(runtime: Runtime): void;
  /** The parent has closed the channel, or died. */
  onHangUp(runtime: Runtime): void;
  /** After an uncaught error, starts no more tasks. Returns false if the process should die of it instead. */
  retire?(): boolean;
  onFatal?(error: unknown): void;
}

/** The child's side of every process that clpr starts from the entry. */
export class Runtime {
  readonly channel: Channel | undefined;
  /** An action that waits on nothing but a promise is still running, so this keeps the process alive. */
  private keepAlive: Timer | undefined;
  private retired = false;
  private ending = false;
  /** The action whose code is the reason that this process dies, where the async context no longer tells. */
  private culprit: string | undefined;
  private readonly stopWatchingFiles: () => void = ignore;

  constructor(
    readonly mark: Mark,
    private readonly role: Role,
  ) {
    if (mark.connected) {
      const waiting: ChannelHandler = {
        onTurn: ignore,
        wantsFrames: () => false,
        expectsFrame: () => false,
        onHangUp: () => role.onHangUp(this),
      };
      this.channel = new Channel(MEMORY_FD, BELL_FD, 1, MAX_VALUE_BYTES, waiting);
      lineage.hints = this.channel.hints;
      addon().close(MEMORY_FD);
    }
    addon().leaveTerminalAlone();
    // Not in a host, where an interrupt could cut a frame short.
    makeOutputSynchronous((fd, bytes) => mark.role !== 'state' && this.relay(fd, bytes));
    lineage.onMisuse = (error) => this.die(error);
    lineage.inCallback = () => currentTask() !== undefined;
    if (!mark.module) {
      this.stopWatchingFiles = watchFiles((message) => this.warn(message));
      watchCluster((error) => this.die(error));
    }
    process.on('uncaughtExceptionMonitor', (error) => this.onUncaught(error));
    process.on('exit', () => this.onExit());
    entryLoaded()
      .then(() => this.serve())
      .catch((error) => this.die(error));
  }

  /** Tells the parent why, in place of Node's report on stderr. */
  die(error: unknown): never {
    this.role.onFatal?.(error);
    this.channel?.post(Frame.fatal, 0, packThrown(error));
    return process.exit(1);
  }

  /** Ends as a Node program does: clean-ups are awaited and the event loop drains, within `killGrace`. */
  async end(code: number, first?: () => unknown): Promise<void> {
    if (this.ending) return;
    this.ending = true;
    const exit = (): never => process.exit(code);
    new Timer(this.mark.killGrace * SHARE_OF_GRACE, exit).unref();
    this.keepAlive?.cancel();
    // Left to end by itself, Node would report the entry's `await` of main, which never settles.
    process.prependListener('beforeExit', () => ifLoopStaysEmpty(exit));
    await first?.();
    await runCleanups(undefined);
    await Promise.allSettled([...lineage.nestedClosers].map((close) => close()));
    new Timer(LONGEST_DRAIN, exit).unref();
  }

  reportStart(id: number): void {
    this.channel?.post(Frame.started, id, undefined, 0, now());
  }

  progressReporter(id: number, { codec, name }: Runnable): (value: unknown) => void {
    return (value) => {
      const payload = emptyPayload();
      codec.write(value, payload, 'progress value', name, 'task');
      this.channel?.post(Frame.progress, id, payload);
      // A synchronous action would otherwise pile up values that nothing sends.
      this.channel?.flushSync();
    };
  }

  private warn(message: string): void {
    if (this.channel) this.channel.post(Frame.warning, 0, pack(message));
    else console.error(message);
  }

  private serve(): void {
    this.stopWatchingFiles();
    if (this.mark.taskDirectory) process.chdir(this.mark.taskDirectory);
    lineage.loading = false;
    memory.isWorker = true;
    memory.runsTask = () => this.mark.role !== 'state' && lineage.running > 0;
    this.keepAlive = new Timer(Number.POSITIVE_INFINITY, ignore);
    this.channel?.keepAlive(false);
    this.role.prepare?.();
    this.channel?.post(Frame.ready, 0);
    this.role.serve(this);
  }

  private relay(fd: number, bytes: Uint8Array): boolean {
    const { channel } = this;
    if (!channel || channel.hungUp || channel.hints[Hint.relayOutput] === 0) return false;
    channel.post(Frame.output, fd, pack(Buffer.from(bytes)));
    channel.flushSync();
    return true;
  }

  private onUncaught(error: unknown): void {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    const owner = currentTask();
    const ownerRuns = owner !== undefined && !owner.ended;
    if (lineage.loading || (ownerRuns && lineage.running === 1)) this.die(error);
    if (!ownerRuns && (this.role.retire || this.ending)) reportStray(error, owner);
    if (!this.ending && !this.role.retire?.()) this.die(error);
    // Node looks for this listener next, and goes on if there is one.
    process.once('uncaughtException', ignore);
    if (ownerRuns) failOwner(error, owner);
    if (this.retired || this.ending) return;
    this.retired = true;
    whenTasksAreStranded(() => {
      this.culprit = owner?.action;
      this.die(error);
    });
  }

  private onExit(): void {
    const culprit = this.culprit ?? currentTask()?.action;
    if (culprit !== undefined && lineage.running > 0) this.channel?.post(Frame.culprit, 0, pack(culprit));
    this.channel?.flushSync(EXIT_FLUSH_TIMEOUT);
  }
}
