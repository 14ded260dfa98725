import { now } from '../async/timer.js';
import type { Channel, ChannelHandler } from '../channel/channel.js';
import { claim, isUnclaimed } from '../channel/claims.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame, TASK_FLAG_BITS, TaskFlag } from '../channel/frames.js';
import type { Payload } from '../codec/block.js';
import { decode } from '../codec/decoder.js';
import { packThrown } from '../codec/thrown.js';
import { TaskContext, thisWorker } from '../worker/context.js';
import { Invocation, type Outcomes } from '../worker/invoke.js';
import { Producer } from '../worker/producer.js';
import { type Runnable, runnable } from '../worker/registry.js';
import type { Role, Runtime } from '../worker/runtime.js';
import { TaskOutput } from '../worker/task-output.js';
import { MemoryGauge } from './memory-gauge.js';

/** After this many milliseconds of tasks, timers and I/O get a turn. */
const TIME_SLICE = 2;
const LONGEST_REPORTED = 1e5;

/** A pool worker's loop: claim the next task, run it, publish the outcome. */
class TaskLoop implements ChannelHandler, Outcomes {
  private readonly actions: Runnable[] = [];
  private readonly producers = new Map<number, Producer>();
  private readonly capacity: number;
  private gauge: MemoryGauge | undefined;
  private running = 0;
  private retired = false;
  private looping = false;
  private sliceEnd = 0;
  private clock = 0;
  private settled = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly channel: Channel,
  ) {
    this.capacity = runtime.mark.tasksAtOnce ?? 1;
  }

  wantsFrames(): boolean {
    // A result must be wholly in the ring before the next task can crash this process.
    if (this.channel.backlogged) return false;
    // A stream needs its reader's frames, so behind a stream the parent sends only tasks that may start at once.
    return (this.running < this.capacity && !this.retired) || this.producers.size > 0;
  }

  expectsFrame(): boolean {
    return this.running === 0 && this.settled > 0;
  }

  onHangUp(): void {
    // With tasks running, the parent has died.
    if (this.running > 0) process.exit(0);
    this.retired = true;
    void this.runtime.end(0);
  }

  /** Returns false if it has started no task, as then its replacement would fare no better. */
  retire(): boolean {
    if (this.running + this.settled === 0) return false;
    if (!this.retired) this.channel.post(Frame.retire, 0);
    this.retired = true;
    return true;
  }

  onTurn(): void {
    const time = now();
    if (this.running === 0) this.clock = time;
    this.sliceEnd = time + TIME_SLICE;
    this.loop(time);
  }

  settle(id: number, succeeded: boolean, value: Payload): void {
    const time = now();
    const tenths = Math.min(time - this.clock, LONGEST_REPORTED) * 1e4;
    this.clock = time;
    this.running--;
    this.settled++;
    if (this.producers.size > 0) this.producers.delete(id);
    const excess = this.gauge?.finish(id);
    if (excess) this.channel.post(Frame.failure, id, packThrown(excess), tenths, time);
    else this.channel.post(succeeded ? Frame.result : Frame.failure, id, value, tenths, time);
    // So that code which the task left behind cannot block or crash this process with the result half sent.
    if (this.running === 0) this.channel.flushSync();
    if (this.looping) return;
    this.channel.wake();
    this.loop(time);
  }

  private loop(time: number): void {
    const { channel } = this;
    const { frame } = channel;
    this.looping = true;
    while (Math.max(time, this.clock) < this.sliceEnd && this.wantsFrames() && channel.receive()) {
      if (frame.kind === Frame.task) this.start(frame);
      else this.onFrame(frame);
    }
    this.looping = false;
  }

  private onFrame(frame: FrameReader): void {
    const { kind, id } = frame;
    if (kind === Frame.define) this.actions[id] = runnable(this.runtime.mark, String(decode(frame)));
    else if (kind === Frame.data) thisWorker.data = decode(frame);
    else if (kind === Frame.demand) this.producers.get(id)?.allow(frame.a, frame.b);
    else if (kind === Frame.finish) this.producers.get(id)?.onReaderLeft();
    else if (kind === Frame.ping) this.channel.post(Frame.ping, 0);
  }

  private start(frame: FrameReader): void {
    const { id, a, b: attempt, c: kibibytes } = frame;
    const { channel, runtime } = this;
    if (this.retired || (kibibytes > 0 && !this.makeRoom(id, kibibytes * 1024))) return;
    if (!claim(channel.claims, id)) return;
    const action = this.actions[a >> TASK_FLAG_BITS];
    this.running++;
    if (kibibytes > 0) this.gauge?.begin(id, action.name, kibibytes * 1024);
    if (a & TaskFlag.reportStart) runtime.reportStart(id);
    const report = a & TaskFlag.reportProgress ? runtime.progressReporter(id, action) : undefined;
    const context = new TaskContext(attempt, runtime.mark.workerId, action, report);
    const invocation =
      a & TaskFlag.stream ? this.addProducer(action, id, context) : new Invocation(action, id, context, this);
    if (a & TaskFlag.reportOutput) invocation.output = new TaskOutput(channel, id);
    invocation.start(frame);
  }

  private addProducer(action: Runnable, id: number, context: TaskContext): Producer {
    const producer = new Producer(action, id, context, this, this.channel);
    this.producers.set(id, producer);
    return producer;
  }

  /** Memory that earlier tasks left must not count against this one, so a worker that holds much is replaced. */
  private makeRoom(id: number, limit: number): boolean {
    this.gauge ??= new MemoryGauge();
    if (this.settled === 0 || !isUnclaimed(this.channel.claims, id) || this.gauge.hasRoom(limit)) return true;
    this.retire();
    return false;
  }
}

export function poolRole(): Role {
  let loop: TaskLoop | undefined;
  return {
    serve(runtime: Runtime): void {
      const channel = runtime.channel as Channel;
      let told = false;
      thisWorker.takeSlot = () => {
        if (!told) channel.post(Frame.slotUsed, 0);
        told = true;
        return runtime.mark.slot as number;
      };
      MemoryGauge.noteBaseline();
      loop = new TaskLoop(runtime, channel);
      channel.handler = loop;
      channel.wake();
    },
    onHangUp: () => process.exit(0),
    retire: () => loop?.retire() ?? false,
  };
}
