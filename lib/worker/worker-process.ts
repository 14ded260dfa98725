import { ignore } from '../async/abort.js';
import { Timer } from '../async/timer.js';
import { Channel } from '../channel/channel.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame } from '../channel/frames.js';
import { unpackThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import { Grouping, type NativeCommand } from '../native/bindings.js';
import { Child } from '../process/child.js';
import { environmentEntries } from '../process/environment.js';
import type { Exit } from '../process/exit.js';
import { startError } from '../process/start-error.js';
import type { Ending } from './failures.js';
import type { Launcher, Purpose } from './launcher.js';
import { lineage } from './lineage.js';

export interface WorkerEvents {
  onFrame(frame: FrameReader): void;
  /** After a run of frames, or when the channel has room again. */
  onDrained?(): void;
  expectsFrame?(): boolean;
  /** After its last frame. The channel closes when this returns. */
  onEnd(ending: Ending): void;
}

export interface Placement {
  /** In a session of its own, and left running when this process ends. */
  detached?: boolean;
  /** In place of this process's stdout and stderr. */
  output?: number;
}

/** The parent's side of one process that runs the entry: its start, its frames and its end. */
export class WorkerProcess {
  readonly child: Child;
  readonly channel: Channel;
  ready = false;
  private fatal: { error: unknown } | undefined;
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
    const { argv, env, cwd } = launcher.prepare({ ...purpose, connected: true });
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
        expectsFrame: () => events.expectsFrame?.() ?? false,
        onHangUp: ignore,
      });
      const command: NativeCommand = {
        argv,
        env: environmentEntries(env),
        cwd,
        fds: [-1, output ?? (lineage.hosting ? 2 : 1), output ?? 2, theirs, memory],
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
    this.startTimer = new Timer(startTimeout, () => this.onStartTimeout()).unref();
  }

  /** Takes the frames that have arrived. */
  drain(): void {
    // A frame's handler may run users' code, which may cancel a task and so come back here.
    if (this.draining) return;
    this.draining = true;
    try {
      const { frame } = this.channel;
      while (this.receive()) {
        if (frame.kind === Frame.ready) this.onReady();
        else if (frame.kind === Frame.fatal) this.fatal = { error: unpackThrown(frame) };
        else this.events.onFrame(frame);
      }
    } finally {
      this.draining = false;
    }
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

  /** Hangs up, which an idle worker takes as the order to exit. */
  dismiss(): void {
    if (!this.ready) {
      this.terminate();
      return;
    }
    this.child.keepAlive(true);
    this.channel.close();
    this.child.killAfter(this.launcher.settings.killGrace);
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
    const { ready, late, fatal, child, launcher } = this;
    try {
      this.events.onEnd({ ...exit, pid: child.pid, ready, late, fatal, settings: launcher.settings });
    } finally {
      this.channel.close();
    }
  }
}
