import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtProgram } from '../bundle/embedded.js';
import type { Codec } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import { addonPath } from '../native/addon.js';
import type { Environment } from '../process/environment.js';
import { mainScript } from './entry.js';
import { lineage } from './lineage.js';
import { MARK_VARIABLE, type Mark } from './mark.js';
import { inheritableFlags, inheritableOptions } from './node-flags.js';

export interface LaunchSettings {
  key: string;
  entry: string | undefined;
  args: readonly string[];
  execArgv: readonly string[] | undefined;
  env: Environment | undefined;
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

export type Purpose = Pick<Mark, 'role' | 'connected' | 'job' | 'host' | 'tasksAtOnce'>;

/** Works out the command that runs one orchestrator's entry again. */
export class Launcher {
  private lastWorkerId = 0;

  constructor(readonly settings: LaunchSettings) {}

  prepare(purpose: Purpose): Launch {
    const { key, entry, args, execArgv, env, cwd } = this.settings;
    if (!entry) {
      throw new ClprError(
        'CLPR_START_FAILED',
        'Workers run the main script again, and this process has none (it may be "node -e" or the REPL). ' +
          'Put the actions in a file, and pass its path as "entry".',
      );
    }
    const foreign = entry !== mainScript();
    const mark: Mark = {
      ...purpose,
      key,
      foreign,
      workerId: ++this.lastWorkerId,
      depth: lineage.depth + 1,
      parent: process.pid,
      addon: addonPath(),
      endedMains: lineage.endedMains,
      origin: lineage.origin,
      brokers: Object.fromEntries([...lineage.brokers].map(([owner, folder]) => [owner, folder()])),
    };
    const flags = execArgv ?? inheritableFlags(process.execArgv);
    // A single executable takes Node's flags only from the environment.
    const single = builtProgram?.format === 'exe';
    const script = single ? [] : [...(foreign ? loadFailureReporter(flags) : []), ...flags, entry];
    const options = [
      inheritableOptions(process.env.NODE_OPTIONS),
      ...(single ? flags.map((flag) => JSON.stringify(flag)) : []),
    ];
    return {
      argv: [process.execPath, ...script, ...args],
      env: {
        ...process.env,
        NODE_OPTIONS: options.join(' ').trim() || undefined,
        // Set by --watch and --test for their own child, which then reports to them.
        WATCH_REPORT_DEPENDENCIES: undefined,
        NODE_TEST_CONTEXT: undefined,
        ...env,
        [MARK_VARIABLE]: JSON.stringify(mark),
      },
      cwd,
    };
  }
}

/** An entry that this process has not run may fail before it imports clpr. A bundle has no such file. */
function loadFailureReporter(flags: readonly string[]): string[] {
  const file = typeof __dirname === 'string' ? join(__dirname, 'clpr-preload.js') : '';
  return existsSync(file) && !flags.includes(file) ? ['--require', file] : [];
}
