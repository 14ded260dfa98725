import { ignore } from '../async/abort.js';
import { now } from '../async/timer.js';
import { Channel, type ChannelHandler, MAX_VALUE_BYTES } from '../channel/channel.js';
import { Frame } from '../channel/frames.js';
import { emptyPayload } from '../codec/block.js';
import { packThrown } from '../codec/thrown.js';
import { addon } from '../native/addon.js';
import { lineage } from './lineage.js';
import { entryLoaded } from './loading.js';
import { BELL_FD, type Mark, MEMORY_FD } from './mark.js';
import { makeOutputSynchronous } from './output.js';
import type { Runnable } from './registry.js';

const LAST_WORDS_PATIENCE = 1000;

/** What a process of one role does once the entry has loaded. */
export interface Role {
  /** Before the parent hears that this process is ready. */
  prepare?(): void;
  serve(runtime: Runtime): void;
  /** The parent has closed the channel, or died. */
  onHangUp(): void;
  onFatal?(error: unknown): void;
}

/** The child's side of every process that clpr starts from the entry. */
export class Runtime {
  readonly channel: Channel | undefined;

  constructor(
    readonly mark: Mark,
    private readonly role: Role,
  ) {
    if (mark.connected) {
      const waiting: ChannelHandler = {
        onTurn: ignore,
        wantsFrames: () => false,
        expectsFrame: () => false,
        onHangUp: () => role.onHangUp(),
      };
      this.channel = new Channel(MEMORY_FD, BELL_FD, 1, MAX_VALUE_BYTES, waiting);
      addon().close(MEMORY_FD);
    }
    makeOutputSynchronous();
    lineage.onMisuse = (error) => this.die(error);
    process.on('uncaughtExceptionMonitor', (error) => {
      const handled =
        process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
      if (!handled) this.die(error);
    });
    entryLoaded()
      .then(() => {
        lineage.loading = false;
        role.prepare?.();
        this.channel?.post(Frame.ready, 0);
        role.serve(this);
      })
      .catch((error) => this.die(error));
  }

  /** Tells the parent why, in place of Node's report on stderr. */
  die(error: unknown): never {
    this.role.onFatal?.(error);
    this.channel?.post(Frame.fatal, 0, packThrown(error));
    return this.exit(1);
  }

  exit(code: number): never {
    this.channel?.flushSync(LAST_WORDS_PATIENCE);
    return process.exit(code);
  }

  reportStart(id: number): void {
    const time = now();
    this.channel?.post(Frame.started, id, undefined, Math.floor(time / 1000), (time % 1000) * 1000);
  }

  progressReporter(id: number, { codec, name }: Runnable): (value: unknown) => void {
    return (value) => {
      const payload = emptyPayload();
      codec.write(value, payload, 'progress value', name);
      this.channel?.post(Frame.progress, id, payload);
    };
  }
}

/** The time in a `started` frame. */
export function startTimeOf({ a, b }: { a: number; b: number }): number {
  return a * 1000 + b / 1000;
}
