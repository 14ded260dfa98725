import { ClprError, codeOf, messageOf } from '../../errors/clpr-error.js';
import { signalName } from '../../process/signals.js';
import type { Outcome } from '../engine/plan.js';
import { withFlags } from '../messages.js';

export const Status = {
  ok: 0,
  error: 1,
  commandFailed: 123,
  commandAborted: 124,
  commandKilled: 125,
  cannotRun: 126,
  notFound: 127,
} as const;

/** A fault for which GNU xargs exits with 1, where the rest of clpr would exit with 2. */
export class XargsError extends Error {}

const ABORT_CODE = 255;

/** Returns the status and the message of an end after which no more commands may start. */
export function fatalEnd(
  program: string,
  { error, exitCode, signal }: Outcome,
): [number, string] | undefined {
  if (error instanceof ClprError && error.code === 'CLPR_START_FAILED') {
    const cause = codeOf(error.cause);
    if (cause === 'E2BIG') return [Status.error, error.message];
    return [cause === 'ENOENT' ? Status.notFound : Status.cannotRun, error.message];
  }
  if (error !== undefined) {
    const wasKilled = exitCode !== undefined || signal !== undefined;
    return [wasKilled ? Status.commandKilled : Status.error, withFlags(messageOf(error))];
  }
  const stops = 'so no more commands start.';
  if (signal !== undefined)
    return [Status.commandKilled, `${program} was killed by ${signalName(signal)}, ${stops}`];
  if (exitCode === ABORT_CODE) return [Status.commandAborted, `${program} exited with 255, ${stops}`];
  return undefined;
}
