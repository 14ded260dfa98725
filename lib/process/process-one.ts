// The kernel gives process 1 of a container every orphan, and drops the signals for which it has no handler.

import { Timer } from '../async/timer.js';
import { addon } from '../native/addon.js';

const REAP_INTERVAL = 250;
let acting = false;

/** Does the duties of an init, if this is process 1. */
export function actAsInit(): void {
  if (process.pid !== 1 || acting) return;
  acting = true;
  try {
    const { relayFatalSignals, reapOrphans } = addon();
    relayFatalSignals();
    // Node goes back to no handler as a signal's last listener is removed.
    process.on('removeListener', (name) => {
      if (String(name).startsWith('SIG')) relayFatalSignals();
    });
    Timer.every(REAP_INTERVAL, reapOrphans).unref();
  } catch {
    // The first call that needs the addon says why it does not load.
  }
}
