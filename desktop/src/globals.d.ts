import '@girs/gjs';
import '@girs/gjs/dom';
import '@girs/adw-1';

declare global {
  /** The build fills this in. */
  const BUILD: { id: string; version: string; devel: boolean };
}
