// A worker runs the entry's top level again. This notices when that destroys the parent's files, or forks without end.

import { wallClock } from '../async/timer.js';
import { ClprError } from '../errors/clpr-error.js';
import { mainScript } from './entry.js';
import { lineage } from './lineage.js';

// The module itself, whose functions are replaced for as long as the entry loads.
const fs = process.getBuiltinModule('node:fs');

type Call = (...args: unknown[]) => unknown;
/** Returns what the call does to the existing path, if that loses anything. */
type Damage = (path: string, ...rest: unknown[]) => string | undefined;

function truncates(flags: unknown): boolean {
  return typeof flags === 'number' ? (flags & fs.constants.O_TRUNC) !== 0 : /^w\+?$/.test(String(flags));
}

const empties: Damage = (path) => (fs.statSync(path).isFile() ? 'empties' : undefined);
const opens: Damage = (path, flags) => (truncates(flags) ? empties(path) : undefined);
const removes: Damage = () => 'removes';
const writes: Damage = (path, data, options) => {
  if (!truncates(Object(options).flag ?? 'w') || !empties(path)) return undefined;
  return fs.readFileSync(path).equals(Buffer.from(data as string)) ? undefined : 'overwrites';
};

const DAMAGE: Record<string, Damage> = {
  open: opens,
  writeFile: writes,
  truncate: empties,
  rm: removes,
  unlink: removes,
};

/** Calls back when code destroys a file that was there before this process. Returns a function that stops that. */
export function watchFiles(warn: (message: string) => void): () => void {
  const startedAt = wallClock() - process.uptime() * 1000;
  const undo: (() => void)[] = [];
  let watching = true;
  // One of these functions may call another.
  let depth = 0;

  const look = (damage: Damage, [path, ...rest]: unknown[]): void => {
    try {
      const verb = typeof path === 'number' ? undefined : damage(path as string, ...rest);
      if (!verb) return;
      const real = fs.realpathSync(path as string);
      // Packages keep caches of their own, and a file that is newer than this process is its own.
      if (real.includes('/node_modules/') || fs.statSync(real).birthtimeMs > startedAt) return;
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
