import { currentScope } from '../async/scope.js';
import { aFunction, check } from '../errors/check.js';
import { atExit, runExitCallbacks } from './at-exit.js';
import { type Cleanup, cleanups, ifLoopStaysEmpty, runCleanups } from './cleanups.js';
import { signalNumber } from './signals.js';

const SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

function report(error: unknown): void {
  console.error('clpr: a clean-up failed:', error);
  process.exitCode ||= 1;
}

/** The signal-exit package, which execa and many others use, also acts only when it listens alone. */
function bystanders(): number {
  type Counted = Record<string | symbol, { count?: number } | undefined>;
  const version4 = (globalThis as unknown as Counted)[Symbol.for('signal-exit emitter')];
  return (version4?.count ?? 0) + ((process as unknown as Counted).__signal_exit_emitter__?.count ?? 0);
}

async function onSignal(signal: NodeJS.Signals): Promise<void> {
  // The program handles it, and decides when to exit.
  if (process.listenerCount(signal) > 1 + bystanders()) return;
  process.exitCode = 128 + signalNumber(signal);
  // After this emit, in which the others must still see us. From then on, a second signal is fatal.
  await undefined;
  listen(false);
  await runCleanups(signal);
  runExitCallbacks();
  process.kill(process.pid, signal);
}

/** The last moment at which a promise can still settle. */
function onBeforeExit(): void {
  ifLoopStaysEmpty(() => runCleanups(undefined));
}

function listen(on: boolean): void {
  // First in line, before a `once` listener has removed itself from the count.
  for (const signal of SIGNALS) process[on ? 'prependListener' : 'off'](signal, onSignal);
  process[on ? 'prependListener' : 'off']('beforeExit', onBeforeExit);
}

/**
 * Runs `cleanup` once as this process ends, and returns a function that unregisters it. Clean-ups run newest
 * first. They are awaited at SIGINT, SIGTERM, SIGHUP and a natural end; at `process.exit` or an uncaught
 * error, only their synchronous part runs.
 * @example const unregister = onShutdown((signal) => console.error('Ending', signal ?? 'normally'));
 */
export function onShutdown(cleanup: Cleanup): () => void {
  check('The function given to onShutdown()', cleanup, aFunction);
  const scope = currentScope();
  const unregister = (): void => {
    forgetExit();
    if (cleanups.delete(run) && cleanups.size === 0) listen(false);
  };
  const run = (signal: NodeJS.Signals | undefined): unknown => {
    if (!cleanups.has(run)) return undefined;
    unregister();
    try {
      return Promise.resolve(scope.runInAsyncScope(cleanup, undefined, signal)).catch(report);
    } catch (error) {
      return report(error);
    }
  };
  const forgetExit = atExit(() => run(undefined));
  if (cleanups.add(run).size === 1) listen(true);
  return unregister;
}
