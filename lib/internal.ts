// The one bundle that every entry point loads, so that they share one instance. Not public.

export { exec, pipeline } from './command/exec.js';
export { replaceProcess } from './command/replace.js';
export { spawn } from './command/spawn.js';
export { ClprError } from './errors/clpr-error.js';
export { writeFileAtomic } from './fs/atomic-write.js';
export { tempDir } from './fs/temporary.js';
export { lock, lockOwner, lockSync, tryLock, withLock } from './lock/lock.js';
export { newLocker } from './lock/locker.js';
export { runtime } from './orchestrator/boot.js';
export { newOrchestrator } from './orchestrator/orchestrator.js';
export { isPidAlive, killProcess } from './process/pids.js';
export { onShutdown } from './process/shutdown.js';
