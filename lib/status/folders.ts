import { readlinkSync } from 'node:fs';
import { statusFolders } from './format.js';

export function ownStatusFolders(): string[] {
  return statusFolders((name) => process.env[name], process.geteuid?.() ?? 0);
}

/** A pid means nothing to a process in another container. */
export function pidNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}
