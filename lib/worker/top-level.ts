// A worker runs the entry's top level again. This notices when that destroys the parent's files, or forks without end.

import { wallClock } from '../async/timer.js';
import { ClprError } from '../errors/clpr-error.js';
import { mainScript } from './entry.js';
import { lineage } from './lineage.js';

// The module itself, whose functions are replaced for as long as the entry loads.
const fs = process.getBuiltinModule('node:fs');

type Call = (...args: unknown[]) => unknown;
/** Returns what the call does to which existing path, if that loses anything. It may throw if a path is absent. */
type Damage = (path: string, ...rest: unknown[]) => [verb: string, path: string] | undefined;

function truncates(flags: unknown): boolean {
  return typeof flags === 'number' ? (flags & fs.constants.O_TRUNC) !== 0 : /^w\+?$/.test(String(flags));
}

/** A file that is newer than this process is its own. */
function isOlder(path: string): boolean {
  return fs.statSync(path).birthtimeMs <= wallClock() - process.uptime() * 1000;
}

const empties: Damage = (path) => (fs.statSync(path).isFile() ? ['empties', path] : undefined);
const replaces = (path: string, content: () => Uint8Array): ReturnType<Damage> =>
  empties(path) && !fs.readFileSync(path).equals(content()) ? ['overwrites', path] : undefined;
const copies: Damage = (from, to) => replaces(to as string, () => fs.readFileSync(from));
const removes: Damage = (path) => ['removes', path];

const DAMAGE: Record<string, Damage> = {
  open: (path, flags) => (truncates(flags) ? empties(path) : undefined),
  writeFile: (path, data, options) =>
    truncates(Object(options).flag ?? 'w') ? replaces(path, () => Buffer.from(data as string)) : undefined,
  truncate: empties,
  copyFile: copies,
  cp: copies,
  rename: (from, to) => (isOlder(from) ? ['moves', from] : copies(from, to)),
  rm: removes,
  unlink: removes,
};

/** Calls back when code destroys a file that was there before this process. Returns a function that stops that. */
export function watchFiles(warn: (message: string) => void): () => void {
  const undo: (() => void)[] = [];
  let watching = true;
  // One of these functions may call another.
  let depth = 0;

  const look = (damage: Damage, [path, ...rest]: unknown[]): void => {
    try {
      const [verb, damaged] = (typeof path !== 'number' && damage(path as string, ...rest)) || [];
      if (!damaged) return;
      const real = fs.realpathSync(damaged);
      // Packages keep caches of their own.
      if (real.includes('/node_modules/') || !isOlder(real)) return;
      watching = false;
      warn(
        `clpr: each worker runs the top level of ${mainScript()} again, and that ${verb} ${real}. ` +
          'Move that code into addMain or under "if (!isWorker)", or use newPool().',
      );
    } catch {
      // The path does not exist yet, or the call itself is about to fail.
    }
  };

  const wrap = (holder: object, name: string, damage: Damage): void => {
    const original: Call = Reflect.get(holder, name);
    const wrapper: Call = (...args) => {
      try {
        if (depth++ === 0 && watching) look(damage, args);
        return original(...args);
      } finally {
        depth--;
      }
    };
    Reflect.set(holder, name, Object.defineProperties(wrapper, Object.getOwnPropertyDescriptors(original)));
    undo.push(() => Reflect.get(holder, name) === wrapper && Reflect.set(holder, name, original));
  };

  for (const [name, damage] of Object.entries(DAMAGE)) {
    wrap(fs, name, damage);
    wrap(fs, `${name}Sync`, damage);
    wrap(fs.promises, name, damage);
  }
  const { syncBuiltinESMExports } = process.getBuiltinModule('node:module');
  syncBuiltinESMExports();
  return () => {
    watching = false;
    for (const restore of undo) restore();
    syncBuiltinESMExports();
  };
}

/** Calls back just before node:cluster starts the entry again, unless an action asked for that. */
export function watchCluster(refuse: (error: ClprError) => void): void {
  process.getBuiltinModule('node:diagnostics_channel').subscribe('child_process', () => {
    if (lineage.inCallback()) return;
    // The first cluster.fork() sets this.
    const { exec } = (process.getBuiltinModule('node:cluster') as unknown as { settings: { exec?: string } })
      .settings;
    if (exec === undefined) return;
    const message =
      `Each worker runs ${mainScript()} again, where node:cluster takes it for the primary and forks. ` +
      'Export the functions from a module of their own and use newPool(), or set "entry" to a module that only defines actions.';
    refuse(new ClprError('CLPR_START_FAILED', message));
  });
}
