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
import { withLocalPrograms } from './local-path.js';

/**
 * A program and its arguments. No shell reads them, so each arrives as it is written. Use bytes for a name
 * that is not UTF-8. A NUL byte is refused.
 * @example const argv: Argv = ['grep', '-r', 'two words', '.'];
 */
export type Argv = readonly (string | Uint8Array)[];

/**
 * Where one of a command's standard streams leads: to a pipe to this process (`pipe`), to this process's own
 * stream (`inherit`), to `/dev/null` (`ignore`), or to an open file descriptor.
 */
export type Stdio = 'pipe' | 'inherit' | 'ignore' | number;

/** The options that set a command's environment. */
export interface EnvironmentOptions {
  /**
   * Variables to add to the inherited environment; `undefined` removes one. The program is looked up on the
   * resulting `PATH`.
   * @default undefined
   * @example await exec(['make'], { env: { CC: 'clang', MAKEFLAGS: undefined } });
   */
  env?: Environment;
  /**
   * Whether the command inherits this process's environment. When false, it gets only `env`.
   * @default true
   * @example await exec(['/usr/bin/env'], { env: { LANG: 'C' }, extendEnv: false });
   */
  extendEnv?: boolean;
  /**
   * Puts `node_modules/.bin` of the command's working directory, and of each folder above it, at the front of
   * `PATH`, so that programs which npm installed are found first.
   * @default false
   * @example await exec(['tsc', '--noEmit'], { preferLocal: true });
   */
  preferLocal?: boolean;
}

/** The options of `spawn`. `exec` and `pipeline` take them too. */
export interface SpawnOptions extends EnvironmentOptions {
  /**
   * The command's working directory.
   * @default process.cwd()
   * @example await exec(['git', 'pull'], { cwd: 'vendor/lib' });
   */
  cwd?: PathLike;
  /**
   * Data to write to the command's stdin, which is then closed. The command may stop reading early. With it,
   * `stdin` must be left out or be `pipe`.
   * @default undefined
   * @example await exec(['sort'], { input: 'b\na\n' });
   */
  input?: Data;
  /**
   * Where the command's stdin comes from. With `input`, it is a pipe.
   * @default 'pipe' for spawn, 'ignore' for exec and pipeline
   * @example await exec(['cat'], { stdin: 'inherit' });
   */
  stdin?: Stdio;
  /**
   * Where the command's stdout goes. The value `tee` is a pipe whose data is also written to
   * `process.stdout` as it comes.
   * @default 'pipe'
   * @example await exec(['make'], { stdout: 'inherit' });
   */
  stdout?: Stdio | 'tee';
  /**
   * Where the command's stderr goes. The value `stdout` merges it into stdout, and `tee` is a pipe whose data
   * is also written to `process.stderr` as it comes.
   * @default 'pipe'
   * @example const { stdout: both } = await exec(['make'], { stderr: 'stdout' });
   */
  stderr?: Stdio | 'stdout' | 'tee';
  /**
   * Ends the command and its descendants after this many milliseconds, with `CLPR_TIMEOUT`. Without it, there
   * is no limit.
   * @default undefined
   * @example await exec(['make'], { timeout: 60_000 });
   */
  timeout?: number;
  /**
   * Ends the command and its descendants once it has printed nothing for this many milliseconds, with
   * `CLPR_TIMEOUT`. Only pipes can be watched, so use `tee` in place of `inherit`. Time in which the command
   * waits for its output to be read does not count.
   * @default undefined
   * @example await exec(['make'], { inactivityTimeout: 30_000, stdout: 'tee' });
   */
  inactivityTimeout?: number;
  /**
   * Ends the command and its descendants when this signal aborts, and rejects with the signal's reason.
   * @default undefined
   * @example await exec(['make'], { signal: controller.signal });
   */
  signal?: AbortSignal;
  /**
   * The resident bytes that the command and its descendants may hold together, checked every 25 ms. Past it,
   * they are killed at once, with `CLPR_MEMORY_LIMIT`. Without it, there is no limit.
   * @default undefined
   * @example await exec(['sort', 'words.txt'], { maxMemory: 512 * 2 ** 20 });
   */
  maxMemory?: number;
  /**
   * The milliseconds between SIGTERM and SIGKILL, when the command is ended early.
   * @default 1000
   * @example await exec(['make'], { timeout: 60_000, killGrace: 5000 });
   */
  killGrace?: number;
  /**
   * Whether a non-zero exit or a signal rejects with `CLPR_COMMAND_FAILED`. When false, the result is
   * returned. Timeouts, limits and aborts reject either way.
   * @default true
   * @example const { exitCode } = await exec(['grep', '-q', 'TODO', 'notes.txt'], { reject: false });
   */
  reject?: boolean;
  /**
   * Lets the command read the terminal. Set it for `sudo`, `ssh` and other programs that open `/dev/tty`.
   * Without it, a command may read the terminal only if that is its stdin.
   * @default undefined
   * @example await exec(['sudo', 'make', 'install'], { terminal: true });
   */
  terminal?: boolean;
}

/** The options of `exec` and `pipeline`. */
export interface ExecOptions extends SpawnOptions {
  /**
   * Whether `stdout` and `stderr` are returned as strings (`utf8`) or as Buffers (`buffer`).
   * @default 'utf8'
   * @example const { stdout } = await exec(['cat', 'photo.jpg'], { encoding: 'buffer' });
   */
  encoding?: 'utf8' | 'buffer';
  /**
   * The most bytes to keep of stdout, and of stderr. A command that writes more is ended, with `CLPR_LIMIT`.
   * The default is 100 MiB.
   * @default 100 * 2 ** 20
   * @example await exec(['git', 'log', '-p'], { maxBuffer: 400 * 2 ** 20 });
   */
  maxBuffer?: number;
  /**
   * Drops one final newline, LF or CRLF, from `stdout` and from `stderr`.
   * @default false, but true for the text output of sh
   * @example const { stdout: branch } = await exec(['git', 'branch', '--show-current'], { trim: true });
   */
  trim?: boolean;
}

function aStream(...more: string[]): Rule {
  const names = oneOf('pipe', 'inherit', 'ignore', ...more);
  const descriptor = wholeNumber(0, 2 ** 31 - 1);
  return rule(
    `${names.expected}, or a descriptor`,
    (value) => names.accepts(value) || descriptor.accepts(value),
  );
}

export const environmentRules: Rules<EnvironmentOptions> = {
  env: anEnvironment,
  extendEnv: aBoolean,
  preferLocal: aBoolean,
};

export const spawnRules: Rules<SpawnOptions> = {
  ...environmentRules,
  cwd: aPath,
  input: someData,
  stdin: aStream(),
  stdout: aStream('tee'),
  stderr: aStream('stdout', 'tee'),
  timeout: aTimeLimit,
  inactivityTimeout: aTimeLimit,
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
  trim: aBoolean,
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
export function environmentFor(
  { env, extendEnv = true, preferLocal }: EnvironmentOptions,
  cwd = '.',
): string[] | undefined {
  mainThread ??= process.getBuiltinModule('node:worker_threads').isMainThread;
  if (!env && extendEnv && !preferLocal && mainThread) return undefined;
  const variables = { ...(extendEnv ? process.env : {}), ...env };
  if (preferLocal) variables.PATH = withLocalPrograms(variables.PATH, cwd);
  return environmentEntries(variables);
}
