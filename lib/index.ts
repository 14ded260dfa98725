/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />

export type { WaitOptions } from './async/wait.js';
export type { Source } from './batch/feed.js';
export type { Settled } from './batch/item.js';
export type { MapOptions } from './batch/options.js';
export type { ClprErrorCode } from './errors/clpr-error.js';
export { ClprError, newOrchestrator } from './internal.js';
export type { Host } from './jobs/host.js';
export type { Job, JobStatus } from './jobs/job.js';
export type { Action, ActionDefinition } from './orchestrator/action.js';
export type { OrchestratorOptions } from './orchestrator/options.js';
export type { CloseOptions, JobOptions, Orchestrator, Stats } from './orchestrator/orchestrator.js';
export type { Usage } from './process/exit.js';
export type { ActionContext } from './worker/context.js';
export type { TaskOptions } from './worker/task-options.js';
