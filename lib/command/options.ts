import {
  aBoolean,
  aDelay,
  aSignal,
  aTimeLimit,
  invalid,
  oneOf,
  orInfinity,
  type Rule,
  type Rules,
  rule,
  wholeNumber,
} from '../errors/check.js';
import { show } from '../errors/clpr-error.js';
import { type Data, someData } from '../fs/atomic-write.js';
import { aPath, type PathLike } from '../paths/path.js';
import { anEnvironment, type Environment, environmentEntries } from '../process/environment.js';

/** A program and its arguments. No shell reads them. Bytes are for names that are not UTF-8. */
export type Argv = readonly (string | Uint8Array)[];

export type Stdio = 'pipe' | 'inherit' | 'ignore' | number;

export interface EnvironmentOptions {
  /** Added to the inherited environment. */
  env?: Environment;
  /** False gives the command `env` alone. Default: true. */
  extendEnv?: boolean;
}

export interface SpawnOptions extends EnvironmentOptions {
  cwd?: PathLike;
  /** Written to its stdin, which is then closed. */
  input?: Data;
  /** Default: `pipe` for spawn; `ignore` for exec and pipeline. */
  stdin?: Stdio;
  /** Default: `pipe`. */
  stdout?: Stdio;
  /** `stdout` merges the two. Default: `pipe`. */
  stderr?: Stdio | 'stdout';
  /** Kills it and its descendants after this long, with CLPR_TIMEOUT. */
  timeout?: number;
  signal?: AbortSignal;
  /** Resident bytes that it and its descendants may hold together. */
  maxMemory?: number;
  /** Between SIGTERM and SIGKILL. Default: 1,000. */
  killGrace?: number;
  /** False gives a failed command's result, in place of CLPR_COMMAND_FAILED. Default: true. */
  reject?: boolean;
  /** Lets it read the terminal, as for a password. Default: whether its stdin is a terminal. */
  terminal?: boolean;
}

export interface ExecOptions extends SpawnOptions {
  /** Default: `utf8`. */
  encoding?: 'utf8' | 'buffer';
  /** The most bytes to keep of stdout, and of stderr; past it, CLPR_LIMIT. Default: 100 MiB. */
  maxBuffer?: number;
}

function aStream(...more: string[]): Rule {
  const names = oneOf('pipe', 'inherit', 'ignore', ...more);
  const descriptor = wholeNumber(0, 2 ** 31 - 1);
  return rule(
    `${names.expected}, or a descriptor`,
    (value) => names.accepts(value) || descriptor.accepts(value),
  );
}

export const environmentRules: Rules<EnvironmentOptions> = { env: anEnvironment, extendEnv: aBoolean };

export const spawnRules: Rules<SpawnOptions> = {
  ...environmentRules,
  cwd: aPath,
  input: someData,
  stdin: aStream(),
  stdout: aStream(),
  stderr: aStream('stdout'),
  timeout: aTimeLimit,
  signal: aSignal,
  maxMemory: orInfinity(wholeNumber(1)),
  killGrace: aDelay,
  reject: aBoolean,
  terminal: aBoolean,
};

export const execRules: Rules<ExecOptions> = {
  ...spawnRules,
  encoding: oneOf('utf8', 'buffer'),
  maxBuffer: orInfinity(wholeNumber(0)),
};

export function checkArgv(caller: string, argv: Argv): void {
  if (!Array.isArray(argv) || !argv[0]?.length) {
    throw invalid(
      `${caller} needs an array of a program and its arguments, as in ["ls", "-l"], but got ${show(argv)}.`,
    );
  }
  for (const [index, word] of argv.entries()) {
    const text = typeof word === 'string';
    if (!text && !(word instanceof Uint8Array)) {
      throw invalid(`Argument ${index} given to ${caller} must be a string, but got ${show(word)}.`);
    }
    if (text ? word.includes('\0') : word.includes(0)) {
      throw invalid(
        `Argument ${index} given to ${caller} holds a NUL byte, which no program can receive: ${show(word)}. ` +
          'Pass such data as "input".',
      );
    }
  }
}

let mainThread: boolean | undefined;

/** Nothing when the process's own will do, which spares a slow copy. A worker thread's is not the process's. */
export function environmentFor({ env, extendEnv = true }: EnvironmentOptions): string[] | undefined {
  mainThread ??= process.getBuiltinModule('node:worker_threads').isMainThread;
  if (!env && extendEnv && mainThread) return undefined;
  return environmentEntries({ ...(extendEnv ? process.env : {}), ...env });
}
