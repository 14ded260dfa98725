// A timeline in Chrome's trace-event JSON, written as the work goes.

import { closeSync, fstatSync, openSync, writeSync } from 'node:fs';
import { now, Timer } from '../async/timer.js';
import { fileError } from '../fs/file-error.js';
import { atExit } from '../process/at-exit.js';
import type { Observer } from './attempt.js';
import type { TaskEndEvent } from './events.js';

const WRITE_INTERVAL = 200;
const MOST_UNWRITTEN = 2 ** 16;
/** Each write ends with this, and the next goes over it. So the file is whole JSON whenever a crash comes. */
const END = '\n]\n';
/** Above any pid, which the tracks of workers are numbered by. */
const FIRST_LANE = 2 ** 23;

export class Trace {
  private readonly fd: number;
  private readonly seekable: boolean;
  private readonly began = now();
  private readonly forgetExit = atExit(() => this.close());
  private lanes = 0;
  private text = '';
  private position = 0;
  private timer: Timer | undefined;
  private closed = false;

  /** Throws if the file cannot be made. */
  constructor(private readonly path: string) {
    try {
      this.fd = openSync(path, 'w');
    } catch (error) {
      this.forgetExit();
      throw fileError('write the trace', path, error);
    }
    this.seekable = fstatSync(this.fd).isFile();
    this.text = `[\n${JSON.stringify({ name: 'process_name', ph: 'M', pid: process.pid, args: { name: 'clpr' } })}`;
    this.write();
  }

  /** For workers that run one task after another: a track for each. */
  byWorker(): Observer {
    const named = new Set<number>();
    return {
      onStart: ({ pid }) => {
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
      onStart: ({ id }, startedAt) => {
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
    if (this.closed) return;
    if (!this.seekable) this.text += END;
    this.write();
    this.stop();
  }

  private nameTrack(tid: number, name: string): void {
    this.add({ name: 'thread_name', ph: 'M', pid: process.pid, tid, args: { name } });
  }

  private addAttempt(tid: number, { action, duration, ...args }: TaskEndEvent, startedAt: number): void {
    const [ts, end] = [startedAt, startedAt + duration].map((time) => Math.round((time - this.began) * 1000));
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
    if (this.closed) return;
    this.text += `,\n${JSON.stringify(event)}`;
    if (this.text.length >= MOST_UNWRITTEN) this.write();
    else this.timer ??= new Timer(WRITE_INTERVAL, () => this.write()).unref();
  }

  private write(): void {
    this.timer?.cancel();
    this.timer = undefined;
    const bytes = Buffer.from(this.seekable ? this.text + END : this.text);
    this.text = '';
    try {
      for (let done = 0; done < bytes.length; )
        done += writeSync(
          this.fd,
          bytes,
          done,
          bytes.length - done,
          this.seekable ? this.position + done : null,
        );
      this.position += bytes.length - END.length;
    } catch (error) {
      console.error(
        `clpr: ${fileError('write the trace', this.path, error).message} The work goes on without it.`,
      );
      this.stop();
    }
  }

  private stop(): void {
    if (this.closed) return;
    this.closed = true;
    this.forgetExit();
    closeSync(this.fd);
  }
}
