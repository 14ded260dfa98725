import { closeSync, openSync } from 'node:fs';
import { ClprError, codeOf } from './clpr-error.js';

export const DESCRIPTOR_ADVICE =
  'this process has run out of file descriptors. Do less at once, or raise the limit with "ulimit -n".';

export function isOutOfDescriptors(error: unknown): boolean {
  return codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE';
}

/** Parts of clpr load on first use, which may be just when no file can be opened. Other errors stay as they are. */
export function loadFailure(cause: unknown): unknown {
  try {
    // Node reports some such failures as a module that is missing.
    closeSync(openSync('/dev/null', 'r'));
    return cause;
  } catch (error) {
    return isOutOfDescriptors(error)
      ? new ClprError('CLPR_START_FAILED', `clpr could not load: ${DESCRIPTOR_ADVICE}`, { cause })
      : cause;
  }
}
