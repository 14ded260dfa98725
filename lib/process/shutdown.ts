import { aFunction, check } from '../errors/check.js';
import { atExit, runExitCallbacks } from './at-exit.js';
import { signalNumber } from './signals.js';

/** Gets the signal that is ending the process, if one is. */
export type Cleanup = (signal: NodeJS.Signals | undefined) => unknown;

const SIGNALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Each registration's runner, oldest first. */
const pending = new Set<Cleanup>();

function report(error: unknown): void {
  console.error('clpr: a clean-up failed:', error);
  process.exitCode ||= 1;
}

async function runAll(signal: NodeJS.Signals | undefined): Promise<void> {
  for (const run of [...pending].reverse()) await run(signal);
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
  await runAll(signal);
  runExitCallbacks();
  process.kill(process.pid, signal);
}

/** The last moment at which a promise can still settle. */
function onBeforeExit(): void {
  const before = process.getActiveResourcesInfo().length;
  // If another listener starts more work, this event will come again.
  process.nextTick(() => process.getActiveResourcesInfo().length > before || runAll(undefined));
}

function listen(on: boolean): void {
  // First in line, before a `once` listener has removed itself from the count.
  for (const signal of SIGNALS) process[on ? 'prependListener' : 'off'](signal, onSignal);
  process[on ? 'prependListener' : 'off']('beforeExit', onBeforeExit);
}

/** Runs `cleanup` once as this process ends, newest first. Gives the function that calls it off. */
export function onShutdown(cleanup: Cleanup): () => void {
  check('The function given to onShutdown()', cleanup, aFunction);
  const callOff = (): void => {
    forgetExit();
    if (pending.delete(run) && pending.size === 0) listen(false);
  };
  const run = (signal: NodeJS.Signals | undefined): unknown => {
    if (!pending.has(run)) return undefined;
    callOff();
    try {
      return Promise.resolve(cleanup(signal)).catch(report);
    } catch (error) {
      return report(error);
    }
  };
  const forgetExit = atExit(() => run(undefined));
  if (pending.add(run).size === 1) listen(true);
  return callOff;
}
