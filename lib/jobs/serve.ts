import { join } from 'node:path';
import { ignore } from '../async/abort.js';
import { Frame } from '../channel/frames.js';
import type { Payload } from '../codec/block.js';
import { decode } from '../codec/decoder.js';
import { packThrown } from '../codec/thrown.js';
import { ClprError } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import type { Usage } from '../process/exit.js';
import { identify } from '../process/identity.js';
import { memoryError, timeoutError } from '../process/limits.js';
import { TaskContext, thisWorker } from '../worker/context.js';
import { mainScript } from '../worker/entry.js';
import { crashFailure, type Ending, startFailure } from '../worker/failures.js';
import { Invocation } from '../worker/invoke.js';
import { lineage } from '../worker/lineage.js';
import type { Mark } from '../worker/mark.js';
import { findDefinitions, runnable } from '../worker/registry.js';
import type { Role, Runtime } from '../worker/runtime.js';
import { TaskOutput } from '../worker/task-output.js';
import { contentOf, JobFolder } from './folder.js';

function ownUsage(): Usage {
  const { user, system } = process.cpuUsage();
  const maxRss = addon().peakResidentSize(process.pid);
  return { wallTime: process.uptime() * 1000, cpuTime: (user + system) / 1000, maxRss };
}

function keepLimitsWithoutParent(mark: Mark, action: string): void {
  const { folder, attempt, timeout, maxMemory } = mark.job as NonNullable<Mark['job']>;
  if (timeout === 0 && maxMemory === 0) return;
  const { pid } = process;
  const [late, large] = [
    timeoutError(`"${action}"`, timeout, { action, pid }),
    memoryError(`"${action}"`, undefined, maxMemory, { action, pid }),
  ].map((error) => contentOf('outcome', { status: 'failed', attempt }, packThrown(error)));
  addon().enforceLimitsAfter(mark.parent, timeout, maxMemory, join(folder, 'outcome'), late, large);
}

/** A job's process: one task, read from its folder and written back there, so that it needs no parent. */
export function jobRole(mark: Mark): Role {
  const {
    folder: path,
    attempt,
    last,
    progress,
    output,
    data,
    logged,
  } = mark.job as NonNullable<Mark['job']>;
  const open = (): JobFolder => new JobFolder(path, findDefinitions(mark, () => true)?.host ?? {});
  const record = (succeeded: boolean, value: Payload): void =>
    open().write('outcome', { status: succeeded ? 'done' : 'failed', attempt, usage: ownUsage() }, value);
  let action: string | undefined;
  let recorded = false;

  // Left on the parent's streams, it would hold a pipe open, or write to a terminal that is gone.
  if (!logged) addon().redirectOutputAfter(mark.parent, open().logPath);

  return {
    serve(runtime: Runtime): void {
      const folder = open();
      if (!mark.connected)
        folder.write('pid', { ...identify(folder.host.getPid?.() ?? process.pid), attempt, last });
      const job = folder.read('job');
      const stored = data ? folder.read('data') : undefined;
      if (!job || (data && !stored))
        throw new ClprError('CLPR_BAD_DATA', `${path} was removed before its job could start.`);
      if (stored) thisWorker.data = decode(stored.value);
      action = job.action;
      const task = runnable(mark, action);
      const report = progress ? runtime.progressReporter(0, task) : undefined;
      keepLimitsWithoutParent(mark, action);
      runtime.reportStart(0);
      const settle = (_id: number, succeeded: boolean, value: Payload): void => {
        try {
          record(succeeded, value);
        } catch (error) {
          runtime.die(error);
        }
        recorded = true;
        addon().liftLimits();
        runtime.channel?.post(Frame.result, 0);
        void runtime.end(succeeded ? 0 : 1);
      };
      const invocation = new Invocation(task, 0, new TaskContext(attempt, mark.workerId, task, report), {
        settle,
      });
      if (output && runtime.channel) invocation.output = new TaskOutput(runtime.channel, 0);
      invocation.start(job.value);
    },

    onHangUp: ignore,

    retire: () => true,

    onFatal(error: unknown): void {
      if (recorded) return;
      const ending: Ending = {
        pid: process.pid,
        exitCode: 1,
        signal: undefined,
        usage: ownUsage(),
        ready: !lineage.loading,
        fatal: { error },
        settings: { entry: mainScript(), startTimeout: 0, module: mark.module },
      };
      try {
        record(false, packThrown(action === undefined ? startFailure(ending) : crashFailure(ending, action)));
      } catch {
        // The parent, if there is one, still hears of it through the channel.
      }
    },
  };
}
