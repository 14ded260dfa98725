// The monitor never signals a pid itself, since a pid may have come to mean another process.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import { STOP_FILE } from '../../../lib/status/format.js';
import { IN_FLATPAK } from '../install.js';
import { _ } from '../text/translate.js';
import type { Work } from './work.js';

const CLPR = GLib.find_program_in_path('clpr');

/** Returns why live work cannot be stopped from here, if it cannot. */
export function whyUnstoppable(work: Work): string | undefined {
  if (work.kind === 'published') return undefined;
  if (IN_FLATPAK) return _('The sandbox cannot stop jobs. Run “clpr kill” in a terminal.');
  if (!CLPR) return _('Stopping a job needs the “clpr” command, which is not on the PATH.');
  return work.database === undefined ? _('To stop this job, open its job folder first.') : undefined;
}

function requestStop(folder: string): void {
  try {
    Gio.File.new_for_path(`${folder}/${STOP_FILE}`).create(Gio.FileCreateFlags.PRIVATE, null).close(null);
  } catch (error) {
    // It has been asked already, or has just ended.
    const harmless = [Gio.IOErrorEnum.EXISTS, Gio.IOErrorEnum.NOT_FOUND];
    if (!(error instanceof Gio.IOErrorEnum && harmless.includes(error.code))) throw error;
  }
}

async function run(argv: string[]): Promise<void> {
  const child = Gio.Subprocess.new(
    argv,
    Gio.SubprocessFlags.STDOUT_SILENCE | Gio.SubprocessFlags.STDERR_PIPE,
  );
  const result = await new Promise<Gio.AsyncResult>((resolve) =>
    child.communicate_utf8_async(null, null, (_child, finished) => resolve(finished)),
  );
  const [, , complaint] = child.communicate_utf8_finish(result);
  if (!child.get_successful()) throw new Error(complaint?.trim() || _('“clpr kill” failed.'));
}

export async function stop(work: Work): Promise<void> {
  if (work.kind === 'published') requestStop(work.folder);
  else if (CLPR && work.database) await run([CLPR, 'kill', '--database', work.database, work.key]);
}
