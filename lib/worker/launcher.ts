import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtProgram, bundle } from '../bundle/embedded.js';
import { unpackWorkers } from '../bundle/unpack.js';
import type { Payload } from '../codec/block.js';
import type { Codec } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import { addonPath } from '../native/addon.js';
import { workingDirectory } from '../paths/path.js';
import type { Environment } from '../process/environment.js';
import { mainScript, startDirectory } from './entry.js';
import { lineage } from './lineage.js';
import { MARK_VARIABLE, type Mark, mark, PARENT_VARIABLE, type PoolModule, thisCopy } from './mark.js';
import { anchorFlags, inheritableFlags, splitOptions, typeScriptFlags } from './node-flags.js';
import { SourceWatch } from './source-watch.js';

export interface LaunchSettings {
  key: string;
  /** The file that workers load. */
  entry: string | undefined;
  /** The "entry" option was given. */
  named: boolean;
  /** Set if that file's exports are the actions. */
  module: PoolModule | undefined;
  /** Returns the "data" option, encoded. */
  data(): Payload | undefined;
  args: readonly string[];
  execArgv?: readonly string[];
  env?: Environment;
  cwd: string | undefined;
  startTimeout: number;
  killGrace: number;
  codec: Codec;
}

export interface Launch {
  argv: string[];
  env: Environment;
  cwd: string | undefined;
}

export type Purpose = Pick<
  Mark,
  'role' | 'connected' | 'job' | 'host' | 'tasksAtOnce' | 'slot' | 'locksOutput'
>;

/** Works out the command that runs one orchestrator's entry again. The first launch fixes it for all later ones. */
export class Launcher {
  private lastWorkerId = 0;
  private fixed: (Launch & Pick<Mark, 'foreign' | 'taskDirectory'>) | undefined;
  private sources: SourceWatch | undefined;
  private readonly warnings = new Set<string>();

  constructor(
    readonly settings: LaunchSettings,
    /** When the orchestrator was made, by the wall clock. */
    private readonly createdAt: number,
  ) {}

  prepare(purpose: Purpose): Launch {
    const { key, entry, module, killGrace } = this.settings;
    if (!entry) {
      throw new ClprError(
        'CLPR_START_FAILED',
        'Workers run the main script again, and this process has none (it may be "node -e" or the REPL). ' +
          'Put the actions in a file, and pass its path as "entry", or export them from a module and use newPool().',
      );
    }
    this.forgetDeletedDirectory();
    this.fixed ??= this.fix(entry);
    this.sources ??= new SourceWatch(entry, this.createdAt);
    this.sources.warnOfChanges();
    const { argv, env, cwd, foreign, taskDirectory } = this.fixed;
    const theirs: Mark = {
      ...purpose,
      key,
      foreign,
      module,
      copy: thisCopy,
      taskDirectory,
      killGrace: Math.min(killGrace, Number.MAX_SAFE_INTEGER),
      workerId: ++this.lastWorkerId,
      depth: lineage.depth + 1,
      parent: process.pid,
      addon: addonPath(),
      // Its own main may have ended, for a job that outlives it. What follows that must still not run there.
      endedMains: lineage.endedMains.filter((other) => other !== key),
      workOutsideMain: lineage.workOutsideMain,
      brokers: Object.fromEntries([...lineage.brokers].map(([owner, folder]) => [owner, folder()])),
    };
    const marks = { [MARK_VARIABLE]: JSON.stringify(theirs), [PARENT_VARIABLE]: String(process.pid) };
    return { argv, env: { ...env, ...marks }, cwd };
  }

  /** For what each worker reports of itself. */
  warnOnce(message: string): void {
    if (!this.warnings.has(message)) console.error(message);
    this.warnings.add(message);
  }

  private forgetDeletedDirectory(): void {
    if (!this.fixed || this.settings.cwd !== undefined) return;
    const gone = [this.fixed.cwd, this.fixed.taskDirectory].find((path) => path && !existsSync(path));
    if (!gone) return;
    console.error(`clpr: the workers' working directory ${gone} has gone, so new ones use the current one.`);
    this.fixed = undefined;
  }

  private fix(entry: string): NonNullable<Launcher['fixed']> {
    const { args, execArgv, env, module } = this.settings;
    const foreign = module !== undefined || entry !== mainScript();
    const current = workingDirectory();
    // The main script's top level runs where it did here, so that it finds the same files, and its own chdir works.
    const retraces =
      !foreign && this.settings.cwd === undefined && startDirectory && existsSync(startDirectory);
    const cwd = this.settings.cwd ?? (retraces ? startDirectory : current);
    const inherit = (flags: string[]): string[] => anchorFlags(inheritableFlags(flags), startDirectory, cwd);
    const flags = execArgv ?? inherit(process.execArgv);
    // A single executable takes Node's flags only from the environment.
    const single = builtProgram?.format === 'exe';
    const options = [...inherit(splitOptions(process.env.NODE_OPTIONS)), ...(single ? flags : [])];
    const loader = module && !bundle ? typeScriptFlags(entry, [...flags, ...options]) : [];
    // A module is imported and not run, so that code which it keeps for "node file" stays out of workers.
    const main = module ? moduleLoader() : entry;
    const reporter = foreign && !module ? loadFailureReporter(flags) : [];
    const script = single ? [] : [...reporter, ...flags, ...loader, main];
    return {
      argv: [process.execPath, ...script, ...args],
      env: {
        ...process.env,
        NODE_OPTIONS: options.map(quoteOption).join(' ') || undefined,
        // Set by --watch and --test for their own child, which then reports to them.
        WATCH_REPORT_DEPENDENCIES: undefined,
        NODE_TEST_CONTEXT: undefined,
        ...env,
      },
      cwd,
      foreign,
      taskDirectory: retraces && current !== cwd ? current : undefined,
    };
  }
}

/** The script that imports a pool's module. */
function moduleLoader(): string {
  if (bundle?.workers) return unpackWorkers(bundle, bundle.workers);
  // The program that a library has for its workers takes the library's name.
  if (bundle) return mark?.module?.library ? process.argv[1] : bundle.filename;
  return join(__dirname, 'clpr-load.js');
}

function quoteOption(word: string): string {
  return /[\s"]/.test(word) ? `"${word.replace(/["\\]/g, '\\$&')}"` : word;
}

/** An entry that this process has not run may fail before it imports clpr. A bundle has no such file. */
function loadFailureReporter(flags: readonly string[]): string[] {
  const file = typeof __dirname === 'string' ? join(__dirname, 'clpr-preload.js') : '';
  return existsSync(file) && !flags.includes(file) ? ['--require', file] : [];
}
