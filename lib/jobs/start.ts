import { closeSync, openSync } from 'node:fs';
import { isThenable } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import type { FrameReader } from '../channel/frame-reader.js';
import { Frame, timeOf } from '../channel/frames.js';
import type { Payload } from '../codec/block.js';
import { ClprError, messageOf } from '../errors/clpr-error.js';
import { Child } from '../process/child.js';
import type { Exit } from '../process/exit.js';
import type { Ending } from '../worker/failures.js';
import type { Launcher } from '../worker/launcher.js';
import { MARK_VARIABLE, type Mark } from '../worker/mark.js';
import { WorkerProcess } from '../worker/worker-process.js';
import type { JobFolder } from './folder.js';

export interface ProcessEvents {
  onProcess(child: Child, worker?: WorkerProcess): void;
  onStarted(time: number): void;
  onProgress(value: Payload): void;
  /** It has stored its outcome, and is ending. */
  onFinished(): void;
  onEnd(ending: Ending): void;
  onStartFailed(error: unknown): void;
}

export interface ProcessPlan {
  launcher: Launcher;
  folder: JobFolder;
  job: NonNullable<Mark['job']>;
  detached: boolean;
}

const PID_CHECK_INTERVAL = 10;

/** Starts one process for a job, through the addon or the host's `executeCommand`. */
export function startProcess(plan: ProcessPlan, events: ProcessEvents): void {
  try {
    if (plan.folder.host.executeCommand) startThroughHost(plan, events);
    else startNatively(plan, events);
  } catch (error) {
    events.onStartFailed(error);
  }
}

function startNatively({ launcher, folder, job, detached }: ProcessPlan, events: ProcessEvents): void {
  const onFrame = (frame: FrameReader): void => {
    if (frame.kind === Frame.started) events.onStarted(timeOf(frame));
    else if (frame.kind === Frame.progress) events.onProgress(frame);
    else if (frame.kind === Frame.result) events.onFinished();
  };
  const output = job.logged ? openSync(folder.logPath, 'a', 0o600) : undefined;
  try {
    const handlers = { onFrame, onEnd: events.onEnd };
    const worker = new WorkerProcess(launcher, { role: 'job', job }, handlers, { detached, output });
    events.onProcess(worker.child, worker);
  } finally {
    if (output !== undefined) closeSync(output);
  }
}

/** Such a process has no channel to us: all that we learn comes from its pid and its folder. */
function startThroughHost({ launcher, folder, job, detached }: ProcessPlan, events: ProcessEvents): void {
  const { argv, env, cwd } = launcher.prepare({ role: 'job', job, connected: false });
  const { settings } = launcher;
  const deadline = now() + settings.startTimeout;
  const fail = (cause: unknown): void => {
    const message = `"host.executeCommand" did not start the job: ${messageOf(cause)}`;
    events.onStartFailed(new ClprError('CLPR_START_FAILED', message, { cause }));
  };

  const adopt = (pid: number): void => {
    const end = (exit: Exit): void =>
      events.onEnd({ ...exit, pid, ready: true, late: false, fatal: undefined, settings });
    let child: Child;
    try {
      child = new Child(pid, { guarded: !detached, endsFamily: true, onExit: end });
    } catch {
      end({ exitCode: undefined, signal: undefined, usage: { wallTime: 0, cpuTime: 0, maxRss: 0 } });
      return;
    }
    events.onProcess(child);
    events.onStarted(now());
  };

  const locate = (started: unknown): void => {
    try {
      const given = typeof started === 'number' ? started : (started as { pid?: unknown } | undefined)?.pid;
      const written = folder.read('pid');
      if (typeof given === 'number' && given > 1) adopt(given);
      else if (written?.attempt === job.attempt) adopt(written.pid);
      else if (now() < deadline) new Timer(PID_CHECK_INTERVAL, () => locate(undefined));
      else
        throw new Error(
          `No pid appeared within ${settings.startTimeout} ms. Run the whole command that it gets.`,
        );
    } catch (error) {
      fail(error);
    }
  };

  // The mark goes in the command itself, so that it arrives even if the host passes no environment.
  const command = ['/usr/bin/env', `${MARK_VARIABLE}=${env[MARK_VARIABLE]}`, ...argv];
  try {
    const started = folder.host.executeCommand?.(command, { env, cwd });
    if (isThenable(started)) started.then(locate, fail);
    else locate(started);
  } catch (error) {
    fail(error);
  }
}
