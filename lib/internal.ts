// The one bundle that every entry point loads, so that they share one instance. Not public.

export { ClprError } from './errors/clpr-error.js';
export { runtime } from './orchestrator/boot.js';
export { newOrchestrator } from './orchestrator/orchestrator.js';
