// A timeline in Chrome's trace-event JSON, written as the work goes.

import { now } from '../async/timer.js';
import { atExit } from '../process/at-exit.js';
import type { Task } from '../runner/task.js';
import type { Observer } from '../task/attempt.js';
import type { TaskEndEvent } from '../task/events.js';
import { captureItem } from './describe.js';
import { TraceFile } from './trace-file.js';

const MOST_UNWRITTEN = 2 ** 16;
/** Above any pid, which the tracks of workers are numbered by. */
const FIRST_LANE = 2 ** 23;
/** Milliseconds. Describing the item of a quicker attempt would take long enough to distort the timeline. */
const WORTH_DESCRIBING = 1;

export class Trace {
  private readonly file: TraceFile;
  private readonly forgetExit: () => void;
  private readonly began = now();
  /** Of the running attempts, by their task's id. */
  private readonly items = new Map<number, () => string>();
  private lanes = 0;
  private text = '';

  /** Throws if the file cannot be used. */
  constructor(path: string) {
    this.file = new TraceFile(path);
    this.forgetExit = atExit(() => this.close());
  }

  /** For workers that run one task after another: a track for each. */
  byWorker(): Observer {
    const named = new Set<number>();
    return {
      onStart: ({ pid }, _, task) => {
        this.noteItem(task);
        // Workers may be replaced without end, and naming a track twice does no harm.
        if (named.size > 4096) named.clear();
        if (!named.has(pid)) this.nameTrack(pid, `worker ${pid}`);
        named.add(pid);
      },
      onEnd: (event, startedAt) => this.addAttempt(event.pid, event, startedAt),
    };
  }

  /** For attempts that each have a process of their own: a track for each that runs at once. */
  byLane(name: string): Observer {
    const busy = new Map<number, number>();
    const free: [lane: number, since: number][] = [];
    return {
      onStart: ({ id }, startedAt, task) => {
        this.noteItem(task);
        const at = free.findIndex(([, since]) => since <= startedAt);
        const lane = at < 0 ? FIRST_LANE + this.lanes++ : free.splice(at, 1)[0][0];
        if (at < 0) this.nameTrack(lane, `${name} ${busy.size + free.length + 1}`);
        busy.set(id, lane);
      },
      onEnd: (event, startedAt) => {
        const lane = busy.get(event.id) as number;
        busy.delete(event.id);
        free.push([lane, startedAt + event.duration]);
        this.addAttempt(lane, event, startedAt);
      },
    };
  }

  close(): void {
    this.write();
    this.file.close();
    this.forgetExit();
  }

  private noteItem(task: Task): void {
    this.items.set(task.id, captureItem(task));
  }

  private nameTrack(tid: number, name: string): void {
    this.add({ name: 'thread_name', ph: 'M', pid: process.pid, tid, args: { name } });
  }

  private addAttempt(tid: number, { action, duration, ...rest }: TaskEndEvent, startedAt: number): void {
    const [ts, end] = [startedAt, startedAt + duration].map((time) => Math.round((time - this.began) * 1000));
    const item =
      duration >= WORTH_DESCRIBING || rest.status !== 'done' ? this.items.get(rest.id)?.() : undefined;
    this.items.delete(rest.id);
    const args = { ...rest, item };
    this.add({
      name: action,
      cat: args.status,
      ph: 'X',
      ts,
      dur: Math.max(end - ts, 0),
      pid: process.pid,
      tid,
      args,
    });
  }

  private add(event: object): void {
    // Ahead of the code that awaits the result, which may block or crash.
    if (this.text === '') void Promise.resolve().then(() => this.write());
    this.text += `,\n${JSON.stringify(event)}`;
    if (this.text.length >= MOST_UNWRITTEN) this.write();
  }

  private write(): void {
    if (this.text !== '') this.file.append(this.text);
    this.text = '';
  }
}
