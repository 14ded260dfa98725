import type { CodecOptions } from '../codec/codec.js';
import {
  aBoolean,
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
  rule,
  wholeNumber,
} from '../errors/check.js';
import type { ClprError } from '../errors/clpr-error.js';
import { type Host, hostRules } from '../jobs/host.js';
import { aPath, type PathLike } from '../paths/path.js';
import { anEnvironment, type Environment } from '../process/environment.js';
import type { Backend } from '../runner/runner.js';

/** The options of `newPool`, which `newOrchestrator` has too. Times are in milliseconds. */
export interface PoolOptions<Data = unknown> extends CodecOptions {
  /**
   * The most workers that the pool has. They start on demand.
   * @default the usable CPUs, cgroup quota included, or `minWorkers` if that is more
   * @example newPool('tasks.js', { concurrency: 4 })
   */
  concurrency?: number;
  /**
   * This many workers start at once and stay, and `ready()` waits for them. Not with a `backend`.
   * @default 0
   * @example await newPool('tasks.js', { minWorkers: 2 }).ready()
   */
  minWorkers?: number;
  /**
   * Sent once to each worker and job, where tasks find it as `context.data`. It is captured when the
   * orchestrator is made. Not with a `backend`.
   * @default undefined
   * @example newPool('tasks.js', { data: { quality: 80 } })
   */
  data?: Data;
  /**
   * Tasks that one worker runs at once. More than 1 suits actions that wait on I/O, but then a task that is
   * killed takes its running neighbours with it.
   * @default 1
   * @example newPool('tasks.js', { tasksPerWorker: 16 })
   */
  tasksPerWorker?: number;
  /**
   * Replaces a worker after this many tasks.
   * @default Infinity
   * @example newPool('tasks.js', { maxTasksPerWorker: 1 })
   */
  maxTasksPerWorker?: number;
  /**
   * Retires a worker that has been idle this long, down to `minWorkers`.
   * @default Infinity
   * @example newPool('tasks.js', { idleTimeout: 60_000 })
   */
  idleTimeout?: number;
  /**
   * How many tasks may wait. Past it, a call fails with `CLPR_LIMIT`. A `map` bounds itself instead.
   * @default 1_000_000
   * @example newPool('tasks.js', { maxQueue: 100 })
   */
  maxQueue?: number;
  /**
   * How many jobs of `startAction` run at once. Further ones wait.
   * @default 64
   * @example newPool('tasks.js', { maxJobs: 8 })
   */
  maxJobs?: number;
  /**
   * How long a worker may take to load its module or entry.
   * @default 30_000
   * @example newPool('tasks.js', { startTimeout: 120_000 })
   */
  startTimeout?: number;
  /**
   * The time between SIGTERM and SIGKILL, and for a closed worker to end by itself.
   * @default 1000
   * @example newPool('tasks.js', { killGrace: 5000 })
   */
  killGrace?: number;
  /**
   * Node's flags for workers.
   * @default this process's, less the inspector, watch, test and eval flags
   * @example newPool('tasks.js', { execArgv: ['--max-old-space-size=4096'] })
   */
  execArgv?: readonly string[];
  /**
   * What workers see in `process.argv.slice(2)`.
   * @default this script's arguments
   * @example newPool('tasks.js', { args: ['--verbose'] })
   */
  args?: readonly string[];
  /**
   * Added to the environment that workers inherit. `undefined` removes a variable.
   * @default nothing added
   * @example newPool('tasks.js', { env: { OMP_NUM_THREADS: '1' } })
   */
  env?: Environment;
  /**
   * The workers' working directory.
   * @default this process's, when the first worker starts
   * @example newPool('tasks.js', { cwd: '/srv/photos' })
   */
  cwd?: PathLike;
  /**
   * Tells several orchestrators in one program apart, where workers might make them in another order.
   * @default the order of creation
   * @example newOrchestrator({ name: 'images' })
   */
  name?: string;
  /**
   * Where job folders go.
   * @default '.clpr'
   * @example newOrchestrator({ databasePath: '/var/lib/reports' })
   */
  databasePath?: PathLike;
  /**
   * Stand-ins for what jobs ask of the system. With `newPool`, the module exports the same object as `host`.
   * @default the system's own calls
   * @example newOrchestrator({ host: { getPid: () => process.pid } })
   */
  host?: Host;
  /**
   * Publishes its counts, workers and latest failures for `clpr top`, from a second after its first work until
   * it closes. It is listed by its `name`, or else by its script or module.
   * @default false
   * @example newPool('tasks.js', { monitor: true })
   */
  monitor?: boolean;
  /**
   * A file for a timeline of the tasks and jobs, which Perfetto opens. It is written as the work goes,
   * and replaces an earlier trace but no other file.
   * @default undefined
   * @example newPool('tasks.js', { trace: 'trace.json' })
   */
  trace?: PathLike;
  /**
   * Sends `run`, `map` and `mapSettled` to other machines.
   * @default undefined
   * @example newPool('tasks.js', { backend: bullmq({ queue: 'images' }) })
   */
  backend?: Backend;
}

/** The options of `newOrchestrator`. */
export interface OrchestratorOptions<Data = unknown> extends PoolOptions<Data> {
  /**
   * The module that workers run. Under a test runner or a framework, pass `import.meta.url`, or use `newPool`.
   * @default the main script
   * @example newOrchestrator({ entry: import.meta.url })
   */
  entry?: PathLike;
}

const errorClasses = rule(
  'an array of classes that extend Error',
  (value) => Array.isArray(value) && Array.from(value).every((item) => item?.prototype instanceof Error),
);

const rules: Rules<PoolOptions> = {
  args: aTextList,
  name: aName,
  databasePath: aPath,
  concurrency: wholeNumber(1),
  minWorkers: wholeNumber(0),
  data: rule('a value', () => true),
  errors: errorClasses,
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
  monitor: aBoolean,
  trace: aPath,
  backend: anObject,
};

/** For what only the local pool can do. */
export function notWithBackend(subject: string, instead: string): ClprError {
  return invalid(
    `${subject} cannot be used with a "backend", whose workers are on other machines. ${instead}`,
  );
}

export function checkOrchestratorOptions(given: OrchestratorOptions | undefined): OrchestratorOptions {
  return checkAll('newOrchestrator()', given, { entry: aPath, ...rules });
}

export function checkPoolOptions(given: PoolOptions | undefined): PoolOptions {
  const options = checkAll('newPool()', given, rules);
  if (options.backend && options.dumper)
    throw notWithBackend(
      'Option "dumper" of newPool()',
      'Use newOrchestrator(), whose script each machine loads.',
    );
  return options;
}

function checkAll<Options extends PoolOptions>(
  caller: string,
  given: Options | undefined,
  all: Rules<Options>,
): Partial<Options> {
  // Not by a rule, whose message would show a URL or options given here by mistake, with their password.
  if (given?.backend !== undefined && typeof given.backend?.open !== 'function') {
    throw invalid(
      `Option "backend" must come from bullmq() in "clpr/bullmq", but got a plain ${typeof given.backend}.`,
    );
  }
  const options = checkOptions(caller, given, all);
  checkOptions('"host"', options.host, hostRules);
  if (!options.dumper !== !options.loader) {
    const [present, absent] = options.dumper ? ['dumper', 'loader'] : ['loader', 'dumper'];
    throw invalid(`Option "${present}" needs a "${absent}" function beside it, but got undefined.`);
  }
  const { backend, data, minWorkers = 0, concurrency = minWorkers } = options;
  if (minWorkers > concurrency)
    throw invalid(
      `Option "minWorkers" is ${minWorkers}, but "concurrency" allows ${concurrency} workers. Raise that, or lower this.`,
    );
  if (backend && data !== undefined)
    throw notWithBackend('Option "data"', 'Pass it in the arguments, or load it in the module.');
  if (backend && minWorkers > 0)
    throw notWithBackend('Option "minWorkers"', 'Start them there with "clpr worker".');
  return options;
}
