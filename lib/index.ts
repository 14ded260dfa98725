/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { WaitOptions } from './async/wait.js';
export type { Source } from './batch/feed.js';
export type { Settled } from './batch/item.js';
export type { MapOptions } from './batch/options.js';
export type { ExecResult, PipelineResult } from './command/exec.js';
export { exec, pipeline } from './command/exec.js';
export type { Argv, ExecOptions, SpawnOptions, Stdio } from './command/options.js';
export type { CommandExit } from './command/outcome.js';
export { replaceProcess } from './command/replace.js';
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
export type { HeldLock, LockOptions } from './lock/claim.js';
export { lock, lockOwner, lockSync, tryLock, withLock } from './lock/lock.js';
export type { Locker } from './lock/locker.js';
export { newLocker } from './lock/locker.js';
export type { Action, ActionDefinition } from './orchestrator/action.js';
export type { OrchestratorOptions } from './orchestrator/options.js';
export type { CloseOptions, JobOptions, Orchestrator, Stats } from './orchestrator/orchestrator.js';
export { newOrchestrator } from './orchestrator/orchestrator.js';
export type { Usage } from './process/exit.js';
export type { KillOptions } from './process/pids.js';
export { isPidAlive, killProcess } from './process/pids.js';
export { onShutdown } from './process/shutdown.js';
export { currentStateId } from './states/activity.js';
export type { StateDefinition, StateKind, StateOptions } from './states/kind.js';
export { isState, type State, type TryResult } from './states/state.js';
export type { ActionContext } from './worker/context.js';
export type { TaskOptions } from './worker/task-options.js';
