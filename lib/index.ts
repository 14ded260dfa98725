/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

import { actAsInit } from './process/process-one.js';
import { isWorkerProcess } from './worker/lineage.js';

export type { WaitOptions } from './async/wait.js';
export type { Source } from './batch/feed.js';
export type { Settled } from './batch/item.js';
export type { MapOptions } from './batch/options.js';
export { sharedBuffer } from './codec/segment.js';
export type { ExecResult, PipelineResult } from './command/exec.js';
export { exec, pipeline } from './command/exec.js';
export type { Argv, ExecOptions, SpawnOptions, Stdio } from './command/options.js';
export type { CommandExit } from './command/outcome.js';
export { replaceProcess } from './command/replace.js';
export type { Sh, ShValue } from './command/sh.js';
export { sh } from './command/sh.js';
export type { Subprocess } from './command/spawn.js';
export { spawn } from './command/spawn.js';
export type { ClprErrorCode } from './errors/clpr-error.js';
export { ClprError } from './errors/clpr-error.js';
export type { WriteFileOptions } from './fs/atomic-write.js';
export { writeFileAtomic } from './fs/atomic-write.js';
export type { TempDir, TempDirOptions } from './fs/temporary.js';
export { tempDir } from './fs/temporary.js';
export type { Host } from './jobs/host.js';
export type { Job, JobStatus } from './jobs/job.js';
export type { JobOptions } from './jobs/job-task.js';
export type { HeldLock, LockOptions } from './lock/claim.js';
export { lock, lockOwner, lockSync, tryLock, withLock } from './lock/lock.js';
export type { Locker } from './lock/locker.js';
export { newLocker } from './lock/locker.js';
export type { Action, ActionDefinition } from './orchestrator/action.js';
export { isDevBuild, readAsset } from './orchestrator/assets.js';
export type { Pool } from './orchestrator/module-pool.js';
export { newPool } from './orchestrator/module-pool.js';
export type { OrchestratorOptions, PoolOptions } from './orchestrator/options.js';
export type { CloseOptions, Orchestrator, Stats } from './orchestrator/orchestrator.js';
export { newOrchestrator } from './orchestrator/orchestrator.js';
export type { Usage } from './process/exit.js';
export type { KillOptions } from './process/pids.js';
export { isPidAlive, killProcess } from './process/pids.js';
export { onShutdown } from './process/shutdown.js';
export type { TaskOptions } from './runner/options.js';
export type { Backend } from './runner/runner.js';
export { currentStateId } from './states/activity.js';
export type { StateDefinition, StateKind, StateOptions } from './states/kind.js';
export { isState, type State, type TryResult } from './states/state.js';
export type { TaskEndEvent, TaskStartEvent } from './task/events.js';
export type { ActionContext } from './worker/context.js';

/**
 * True in a process that clpr started to run actions: a worker, a job or a host of states.
 * It is also true in the command line, which loads a script only for its actions.
 * @example if (!isWorker) console.log('This is printed once.');
 */
export const isWorker: boolean = isWorkerProcess();

actAsInit();
