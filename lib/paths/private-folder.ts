import { lstatSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

/** Why another user could plant or change files in this folder, or nothing if none can. */
export function whyNotPrivate(path: string): string | undefined {
  const user = process.geteuid?.();
  const link = lstatSync(path);
  if (link.isSymbolicLink() && link.uid !== user && link.uid !== 0) return 'is a link that another user made';
  const info = statSync(path);
  if (!info.isDirectory()) return 'is not a folder';
  if (info.uid !== user) return `belongs to another user (uid ${info.uid})`;
  if (info.mode & 0o022) return `can be written by other users (mode ${(info.mode & 0o777).toString(8)})`;
  return undefined;
}

/** Why another user could put something else in the place of this real path, or nothing if none can. */
export function whyReplaceable(path: string): string | undefined {
  const STICKY = 0o1000;
  for (let above = path; above !== '/'; ) {
    above = dirname(above);
    const { uid, mode } = statSync(above);
    const trusted = (uid === 0 || uid === process.geteuid?.()) && (!(mode & 0o022) || mode & STICKY);
    if (!trusted) return `is inside ${above}, which other users can change`;
  }
  return undefined;
}
