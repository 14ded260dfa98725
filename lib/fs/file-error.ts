import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { DESCRIPTOR_ADVICE } from '../errors/descriptors.js';

const NO_ROOM = 'Free some space, and try again.';
const NO_PERMISSION = 'permission was denied. Check the owner and mode of the file and its folder.';

const LIMITS: Record<string, string> = {
  ENOSPC: `the disk is full. ${NO_ROOM}`,
  EDQUOT: `the disk quota is used up. ${NO_ROOM}`,
  EFBIG: 'the file has reached the largest size allowed. Raise "ulimit -f", or use another disk.',
  EMFILE: DESCRIPTOR_ADVICE,
  ENFILE: DESCRIPTOR_ADVICE,
};

const FAULTS: Record<string, string> = {
  ENOENT: 'it, or its folder, does not exist. Check the path, or make the folder first.',
  ENOTDIR: 'a part of its path is not a folder. Check the path.',
  EISDIR: 'it is a folder. Give the path of a file.',
  ELOOP: 'its links go round in a circle. Check the path.',
  EACCES: NO_PERMISSION,
  EPERM: NO_PERMISSION,
  EBUSY:
    'it is a mount point, as a file that is mounted into a container is, so it cannot be replaced. Mount its folder instead.',
  EROFS: 'its file system is read-only. Use a path that can be written.',
};

/** `doing` completes "Could not ...". The system's own error is the `cause`. */
export function fileError(doing: string, path: string, cause: unknown): ClprError {
  if (cause instanceof ClprError) return cause;
  const code = codeOf(cause) ?? '';
  const message = `Could not ${doing} ${path} (${code || 'error'}): ${LIMITS[code] ?? FAULTS[code] ?? messageOf(cause)}`;
  return new ClprError(code in LIMITS ? 'CLPR_LIMIT' : 'CLPR_INVALID_ARGUMENT', message, { cause });
}
