import { accessSync, chmodSync, constants } from 'node:fs';
import { addon, addonPath } from '../native/addon.js';
import type { Addon } from '../native/bindings.js';

// From the guardian's SIGTERM to its SIGKILL. A worker's own guardian starts its count only when
// the worker dies, so those are short enough for eight levels to end within a second.
let grace = 300;
const NESTED_GRACE = 50;
let configured = false;

export function useNestedGrace(): void {
  grace = NESTED_GRACE;
}

export function guardianPath(): string {
  return addonPath().replace(/\.node$/, '.guardian');
}

/** The addon, ready for calls that start the guardian. */
export function guardedAddon(): Addon {
  const native = addon();
  if (!configured) {
    makeExecutable(guardianPath());
    native.configureGuard(guardianPath(), grace);
    configured = true;
  }
  return native;
}

// Some package managers and archive formats drop the bit.
function makeExecutable(path: string): void {
  try {
    accessSync(path, constants.X_OK);
  } catch {
    try {
      chmodSync(path, 0o755);
    } catch {
      // Starting it will fail, with the better message.
    }
  }
}
