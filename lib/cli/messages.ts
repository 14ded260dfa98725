// What the command line says on stderr.

import { readFileSync } from 'node:fs';
import { ignore } from '../async/abort.js';
import { escapeControls } from './escape.js';
import { Outlet } from './outlet.js';

export const errors: Outlet = new Outlet(2, ignore);

export function ownPackage(): { version: string } {
  return JSON.parse(readFileSync(`${__dirname}/../package.json`, 'utf8'));
}

export function paint(colour: 'red' | 'green', text: string): string {
  const { NO_COLOR, TERM } = process.env;
  if (!errors.isTerminal || NO_COLOR || TERM === 'dumb') return text;
  return `\x1b[${colour === 'red' ? 31 : 32}m${text}\x1b[39m`;
}

export function say(text: string): void {
  errors.write(`clpr: ${text}\n`);
}

/** The library's own messages name options, which here are flags. */
export function withFlags(message: string): string {
  return message
    .replace('Raise "timeout"', 'Raise --timeout')
    .replace('"maxMemory" allows', '--max-memory allows')
    .replace('set "terminal"', 'add --tty')
    .replace('"databasePath"', '--database');
}

export function complain(message: string): void {
  say(paint('red', message.split('\n').map(escapeControls).join('\n  ')));
}
