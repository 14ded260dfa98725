import GLib from 'gi://GLib';

const [program] = GLib.filename_from_uri(import.meta.url);

/** A folder of share/. It is found from the program, so that one build works under any prefix. */
export function dataPath(name: string): string {
  return GLib.canonicalize_filename(`../../share/${name}`, program);
}

export const IN_FLATPAK = GLib.file_test('/.flatpak-info', GLib.FileTest.EXISTS);
