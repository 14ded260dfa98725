import type { CodecOptions } from '../codec/codec.js';
import {
  aDelay,
  aFunction,
  aName,
  anObject,
  aTextList,
  aTimeLimit,
  checkOptions,
  invalid,
  orInfinity,
  type Rules,
  wholeNumber,
} from '../errors/check.js';
import { type Host, hostRules } from '../jobs/host.js';
import { aPath, type PathLike } from '../paths/path.js';
import { anEnvironment, type Environment } from '../process/environment.js';
import type { Backend } from '../runner/runner.js';

export interface OrchestratorOptions extends CodecOptions {
  /** The module that workers run. Default: the main script. Under a test runner or framework, pass `import.meta.url`. */
  entry?: PathLike;
  /** What workers see in `process.argv.slice(2)`. Default: the script's arguments. */
  args?: readonly string[];
  /** Tells several orchestrators in one program apart. Default: creation order. */
  name?: string;
  /** Where job folders go. Default: `.clpr`. */
  databasePath?: PathLike;
  /** Pool workers, started on demand. Default: the usable CPUs. */
  concurrency?: number;
  /** Tasks that one worker runs at once. More than 1 suits actions that wait on I/O. Default: 1. */
  tasksPerWorker?: number;
  /** Replaces a worker after this many tasks. */
  maxTasksPerWorker?: number;
  /** Retires a worker that has been idle this long. */
  idleTimeout?: number;
  /** `startAction` processes at once. Default: 64. */
  maxJobs?: number;
  /** Waiting tasks; past it, CLPR_LIMIT. Default: 1,000,000. */
  maxQueue?: number;
  /** How long the entry may take to load in a worker. Default: 30,000. */
  startTimeout?: number;
  /** Between SIGTERM and SIGKILL. Default: 1,000. */
  killGrace?: number;
  /** Node flags for workers. Default: this process's, less the inspector, watch, test and eval flags. */
  execArgv?: readonly string[];
  /** Added to the environment that workers inherit. */
  env?: Environment;
  cwd?: PathLike;
  host?: Host;
  /** Sends `run`, `map` and `mapSettled` to other machines: see `clpr/bullmq`. */
  backend?: Backend;
}

const rules: Rules<OrchestratorOptions> = {
  entry: aPath,
  args: aTextList,
  name: aName,
  databasePath: aPath,
  concurrency: wholeNumber(1),
  // With the tasks sent ahead, this must stay below a ring's number of claim words.
  tasksPerWorker: wholeNumber(1, 1024),
  maxTasksPerWorker: orInfinity(wholeNumber(1)),
  idleTimeout: aDelay,
  maxJobs: orInfinity(wholeNumber(1)),
  maxQueue: orInfinity(wholeNumber(0)),
  maxValueBytes: wholeNumber(1, 2 ** 32 - 2 ** 16),
  startTimeout: aTimeLimit,
  killGrace: aDelay,
  execArgv: aTextList,
  env: anEnvironment,
  cwd: aPath,
  dumper: aFunction,
  loader: aFunction,
  host: anObject,
  backend: anObject,
};

export function checkOrchestratorOptions(given: OrchestratorOptions | undefined): OrchestratorOptions {
  // Not by a rule, whose message would show a URL or options given here by mistake, with their password.
  if (given?.backend !== undefined && typeof given.backend?.open !== 'function') {
    throw invalid(
      `Option "backend" must come from bullmq() in "clpr/bullmq", but got a plain ${typeof given.backend}.`,
    );
  }
  const options = checkOptions('newOrchestrator()', given, rules);
  checkOptions('"host"', options.host, hostRules);
  if (!options.dumper !== !options.loader) {
    const [present, absent] = options.dumper ? ['dumper', 'loader'] : ['loader', 'dumper'];
    throw invalid(`Option "${present}" needs a "${absent}" function beside it, but got undefined.`);
  }
  return options;
}
