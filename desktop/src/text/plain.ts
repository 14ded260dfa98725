// Text from tasks passes through here, and then goes only to widgets that parse no markup.

import GLib from 'gi://GLib';
import { escapeControls } from '../../../lib/cli/escape.js';

/** Laying out a megabyte of text would freeze the window. */
function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/\p{Cs}$/u, '')}…` : text;
}

export function plainLine(text: string, length = 300): string {
  return escapeControls(shorten(text, length));
}

export function plainLines(text: string): string {
  return shorten(text.trimEnd(), 2000).split('\n').map(escapeControls).join('\n');
}

export function plainPath(path: string): string {
  const home = GLib.get_home_dir();
  return plainLine(`${path}/`.startsWith(`${home}/`) ? `~${path.slice(home.length)}` : path);
}
