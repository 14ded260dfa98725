// Reading files that other processes make and remove at any moment. Nothing here throws.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

export const USER = new Gio.Credentials().get_unix_user();

const { NONE, NOFOLLOW_SYMLINKS } = Gio.FileQueryInfoFlags;
const decoder = new TextDecoder();

function inspect(path: string, flags = NOFOLLOW_SYMLINKS): Gio.FileInfo | undefined {
  try {
    return Gio.File.new_for_path(path).query_info(
      'standard::type,unix::uid,unix::mode,time::modified',
      flags,
      null,
    );
  } catch {
    return undefined;
  }
}

export function exists(path: string): boolean {
  return GLib.file_test(path, GLib.FileTest.EXISTS);
}

export function isFolder(path: string): boolean {
  return GLib.file_test(path, GLib.FileTest.IS_DIR);
}

/** In whole seconds since 1970. */
export function modifiedAt(path: string): number | undefined {
  return inspect(path, NONE)?.get_attribute_uint64('time::modified');
}

/** True if the folder is this user's, no one else can write in it, and it is no other user's link. */
export function isPrivate(folder: string): boolean {
  const [link, target] = [inspect(folder), inspect(folder, NONE)];
  const linkOwner = link?.get_attribute_uint32('unix::uid');
  const owned = (linkOwner === USER || linkOwner === 0) && target?.get_attribute_uint32('unix::uid') === USER;
  return owned && (target.get_attribute_uint32('unix::mode') & 0o022) === 0;
}

/** The names of a folder's subfolders, without links. */
export function subfolders(folder: string): string[] {
  const names: string[] = [];
  let entries: Gio.FileEnumerator | undefined;
  try {
    entries = Gio.File.new_for_path(folder).enumerate_children(
      'standard::name,standard::type',
      NOFOLLOW_SYMLINKS,
      null,
    );
    for (let entry = entries.next_file(null); entry; entry = entries.next_file(null))
      if (entry.get_file_type() === Gio.FileType.DIRECTORY) names.push(entry.get_name());
  } catch {
    // It is absent, or has just gone.
  }
  entries?.close(null);
  return names;
}

/** Opens only a regular file, since opening a FIFO would block. */
export function openFile(path: string): Gio.FileInputStream | 'absent' | 'unreadable' {
  const info = inspect(path);
  if (!info) return 'absent';
  if (info.get_file_type() !== Gio.FileType.REGULAR) return 'unreadable';
  try {
    return Gio.File.new_for_path(path).read(null);
  } catch {
    return exists(path) ? 'unreadable' : 'absent';
  }
}

/** Reads up to `limit` bytes and closes the stream. Returns '' if that fails. */
export function readAndClose(stream: Gio.FileInputStream, limit: number): string {
  try {
    const size = Math.min(stream.query_info('standard::size', null).get_size(), limit);
    return size === 0 ? '' : decoder.decode(stream.read_bytes(size, null).toArray());
  } catch {
    return '';
  } finally {
    stream.close(null);
  }
}

/** The first `limit` bytes of a file: nothing if it is absent, and '' if it cannot be read. */
export function readStart(path: string, limit: number): string | undefined {
  const stream = openFile(path);
  if (stream === 'absent') return undefined;
  return stream === 'unreadable' ? '' : readAndClose(stream, limit);
}

/** For files of /proc, which give no size. */
export function readProc(path: string): string {
  try {
    return decoder.decode(GLib.file_get_contents(path)[1]);
  } catch {
    return '';
  }
}
