// The viewer's side: finds the published statuses, and clears what dead processes left.

import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { wallClock } from '../async/timer.js';
import { codeOf, messageOf } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import { whyNotPrivate } from '../paths/private-folder.js';
import { stillRuns } from '../process/identity.js';
import { ownStatusFolders, pidNamespace } from './folders.js';
import {
  DRAFT_FILE,
  FINAL_FILE,
  LARGEST_STATUS,
  parseStatus,
  SILENT_AFTER,
  STALE_AFTER,
  STATUS_FILE,
  STOP_FILE,
  type Status,
} from './format.js';

/** As mkdtemp makes it. Nothing with another name is read or removed. */
const FOLDER_NAME = /^(\d{1,9})-[0-9A-Za-z]{6}$/;

export interface Published {
  folder: string;
  status: Status;
  /** False while it is suspended, or its event loop is blocked. */
  responding: boolean;
}

function readStatus(folder: string): ReturnType<typeof parseStatus> {
  // Without waiting, in case it is a FIFO.
  const fd = openSync(join(folder, STATUS_FILE), constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const info = fstatSync(fd);
    return info.isFile() && info.size <= LARGEST_STATUS ? parseStatus(readFileSync(fd, 'utf8')) : 'damaged';
  } finally {
    closeSync(fd);
  }
}

/** The user may have chosen a parent that holds other things, with names like ours. */
function clearIfOurs(folder: string): boolean {
  const isOurs = readdirSync(folder).every((name) =>
    [STATUS_FILE, FINAL_FILE, STOP_FILE, DRAFT_FILE].includes(name),
  );
  if (isOurs) rmSync(folder, { recursive: true, force: true });
  return isOurs;
}

/** For a folder whose status cannot say who made it. */
function clearIfAbandoned(folder: string, pid: number): void {
  if (!existsSync(join(folder, FINAL_FILE))) return;
  const age = wallClock() - (lstatSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? wallClock());
  if (age > STALE_AFTER && !addon().isAlive(pid)) clearIfOurs(folder);
}

/** Returns the work, or why it was skipped, or nothing if it has just begun or ended. */
function inspect(folder: string, pid: number, namespace: string): Published | string | undefined {
  let status: ReturnType<typeof parseStatus>;
  try {
    status = readStatus(folder);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return void clearIfAbandoned(folder, pid);
  }
  if (status === 'too new') return 'a newer clpr wrote it. Upgrade clpr.';
  if (status === 'damaged') {
    clearIfAbandoned(folder, pid);
    return 'its status is damaged.';
  }
  const age = wallClock() - status.updatedAt;
  if (status.process.namespace !== namespace) {
    if (age > STALE_AFTER) return 'it is stale: its process, in another container, has stopped updating it.';
  } else if (!stillRuns({ ...status.process, pid: status.pid })) {
    return `it is stale: its process has ended.${clearIfOurs(folder) ? ' It has been cleared.' : ''}`;
  }
  return { folder, status, responding: age <= SILENT_AFTER };
}

/** Oldest first. It never throws: `report` hears of each thing that is skipped. */
export function readPublished(report: (message: string) => void): Published[] {
  const found: Published[] = [];
  const namespace = pidNamespace();
  const attempt = (path: string, body: () => string | undefined): void => {
    let fault: string | undefined;
    try {
      fault = body();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') fault = messageOf(error);
    }
    if (fault) report(`Skipped ${path}: ${fault}`);
  };
  const readFolder = (parent: string, name: string): void =>
    attempt(join(parent, name), () => {
      const pid = FOLDER_NAME.exec(name)?.[1];
      const outcome = pid === undefined ? undefined : inspect(join(parent, name), Number(pid), namespace);
      return typeof outcome === 'object' ? void found.push(outcome) : outcome;
    });
  for (const parent of ownStatusFolders()) {
    attempt(parent, () => {
      const fault = whyNotPrivate(parent);
      if (fault) return `it ${fault}, so nothing is published there.`;
      for (const name of readdirSync(parent)) readFolder(parent, name);
      return undefined;
    });
  }
  return found.sort((one, other) => one.status.startedAt - other.status.startedAt);
}

/** Returns false if the work has ended. */
export function askToStop({ folder }: Published): boolean {
  try {
    writeFileSync(join(folder, STOP_FILE), '', { mode: 0o600 });
    return true;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return false;
    throw error;
  }
}
