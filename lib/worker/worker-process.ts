import { ignore } from '../async/abort.js';
import { Timer } from '../async/timer.js';
import { Channel } from '../channel/channel.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame } from '../channel/frames.js';
import { Hint } from '../channel/hints.js';
import { decode } from '../codec/decoder.js';
import { unpackThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import { Grouping, type NativeCommand } from '../native/bindings.js';
import { Child } from '../process/child.js';
import { environmentEntries } from '../process/environment.js';
import type { Exit } from '../process/exit.js';
import type { Watched } from '../process/limits.js';
import { startError } from '../process/start-error.js';
import type { Ending } from './failures.js';
import type { Launcher, Purpose } from './launcher.js';
import { lineage, sharers } from './lineage.js';
import { mark, OUTPUT_LOCK_FD } from './mark.js';

export interface WorkerEvents {
  onFrame(frame: FrameReader): void;
  /** After a run of frames, or when the channel has room again. */
  onDrained?(): void;
  expectsFrame?(copyTime: number): boolean;
  /** After its last frame. The channel closes when this returns. */
  onEnd(ending: Ending): void;
}

export interface Placement {
  /** In a session of its own, and left running when this process ends. */
  detached?: boolean;
  /** In place of this process's stdout and stderr. */
  output?: number;
}

const live = new Set<WorkerProcess>();
let progressBars = 0;

/** While a bar is on the terminal, workers print through this process, which keeps their lines clear of it. */
export function countProgressBars(change: 1 | -1): void {
  progressBars += change;
  for (const worker of live) worker.channel.hints[Hint.relayOutput] = Number(relaysOutput());
}

function relaysOutput(): boolean {
  return progressBars > 0 || lineage.hints?.[Hint.relayOutput] === 1;
}

let lockFile: number[] | undefined;

/** The descriptor of the file that workers lock in place of a pipe, where a pipe cannot be locked, as on macOS. */
function outputLock(): number[] {
  try {
    if (mark?.locksOutput) return [OUTPUT_LOCK_FD];
    lockFile ??= [1, 2].every((fd) => addon().canLock(fd)) ? [] : [addon().unlinkedFile()];
    return lockFile;
  } catch {
    // Long lines may then tear, which is no reason to fail a task.
    return [];
  }
}

/** The parent's side of one process that runs the entry: its start, its frames and its end. */
export class WorkerProcess implements Watched {
  readonly child: Child;
  readonly channel: Channel;
  ready = false;
  private fatal: { error: unknown } | undefined;
  private culprit: string | undefined;
  private late = false;
  private draining = false;
  private readonly startTimer: Timer;

  /** Throws CLPR_START_FAILED. */
  constructor(
    private readonly launcher: Launcher,
    purpose: Omit<Purpose, 'connected'>,
    private readonly events: WorkerEvents,
    { detached = false, output }: Placement = {},
  ) {
    const lock = outputLock();
    const { argv, env, cwd } = launcher.prepare({
      ...purpose,
      connected: true,
      locksOutput: lock.length > 0,
    });
    const { codec, startTimeout } = launcher.settings;
    const native = addon();
    let handOver: number[] = [];
    let channel: Channel | undefined;
    try {
      const memory = native.ringMemory();
      handOver.push(memory);
      const [ours, theirs] = native.socketPair();
      handOver.push(theirs);
      channel = new Channel(memory, ours, 0, codec.maxValueBytes, {
        onTurn: () => this.turn(),
        wantsFrames: () => true,
        expectsFrame: (copyTime) => events.expectsFrame?.(copyTime) ?? false,
        onHangUp: ignore,
      });
      const command: NativeCommand = {
        argv,
        env: environmentEntries(env),
        cwd,
        fds: [-1, output ?? (lineage.hosting ? 2 : 1), output ?? 2, theirs, memory, ...lock],
        grouping: detached ? Grouping.ownSession : Grouping.ownGroup,
      };
      const options = { guarded: !detached, endsFamily: true, handOver };
      handOver = [];
      this.child = new Child(command, { ...options, onExit: (exit) => this.onExit(exit) });
    } catch (error) {
      for (const fd of handOver) native.close(fd);
      channel?.close();
      throw startError(error, { argv, cwd });
    }
    this.channel = channel;
    channel.keepAlive(false);
    channel.hints[Hint.relayOutput] = Number(relaysOutput());
    live.add(this);
    this.startTimer = new Timer(startTimeout, () => this.onStartTimeout()).unref();
  }

  get pid(): number {
    return this.child.pid;
  }

  residentBytes(): number {
    return addon().residentSize(this.pid);
  }

  /** Tells it how many processes like it are busy, so that work which it starts takes only its share. */
  shareWith(busy: number): void {
    this.channel.hints[Hint.sharers] = Math.min(busy * sharers(), 2 ** 30);
  }

  /** Takes the frames that have arrived. Returns false, with none taken, when called from a frame's handler. */
  drain(): boolean {
    if (this.draining) return false;
    this.draining = true;
    try {
      const { frame } = this.channel;
      // One ring's worth at most, or a worker that sends without pause would keep timers from running.
      const last = frame.position + frame.capacity;
      while (((last - frame.position) | 0) > 0 && this.receive()) this.onFrame(frame);
    } finally {
      this.draining = false;
    }
    this.channel.wake();
    return true;
  }

  /** A turn of the channel, ahead of the event loop. */
  collect(): void {
    if (this.draining) return;
    this.turn();
    this.channel.flush();
  }

  terminate(signal?: number): void {
    this.child.keepAlive(true);
    this.child.terminate(this.launcher.settings.killGrace, signal);
  }

  /** Hangs up, which an idle worker takes as the order to end. */
  dismiss(): void {
    if (!this.ready) {
      this.terminate();
      return;
    }
    this.child.keepAlive(true);
    this.channel.hints[Hint.relayOutput] = 0;
    this.drain();
    this.close();
    this.child.killAfter(this.launcher.settings.killGrace);
  }

  private close(): void {
    live.delete(this);
    this.channel.close();
  }

  private onFrame(frame: FrameReader): void {
    if (frame.kind === Frame.ready) this.onReady();
    else if (frame.kind === Frame.fatal) this.fatal = { error: unpackThrown(frame) };
    else if (frame.kind === Frame.culprit) this.culprit = String(decode(frame));
    else if (frame.kind === Frame.warning) this.launcher.warnOnce(String(decode(frame)));
    else if (frame.kind === Frame.output)
      process[frame.id === 1 ? 'stdout' : 'stderr'].write(decode(frame) as Buffer);
    else this.events.onFrame(frame);
  }

  private receive(): boolean {
    try {
      return this.channel.receive();
    } catch (error) {
      this.fatal = { error };
      this.channel.handler.wantsFrames = () => false;
      this.child.terminate(0);
      return false;
    }
  }

  private turn(): void {
    this.drain();
    this.events.onDrained?.();
  }

  private onReady(): void {
    this.startTimer.cancel();
    this.ready = !this.late;
  }

  private onStartTimeout(): void {
    // This process may have been too busy to notice.
    this.turn();
    if (this.ready) return;
    this.late = true;
    this.terminate();
  }

  private onExit(exit: Exit): void {
    this.startTimer.cancel();
    this.drain();
    const { ready, late, fatal, culprit, child, launcher } = this;
    try {
      this.events.onEnd({
        ...exit,
        pid: child.pid,
        ready,
        late,
        fatal,
        culprit,
        settings: launcher.settings,
      });
    } finally {
      this.close();
    }
  }
}
