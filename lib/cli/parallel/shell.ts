// Chooses the shell, and skips it for a command that would run the same without it.

import { accessSync, closeSync, constants, openSync, readFileSync, readSync } from 'node:fs';
import { basename } from 'node:path';
import { invalid } from '../../errors/check.js';
import { fromText, toBuffer, toText } from './bytes.js';
import { splitWords } from './quote.js';

const SHELLS = /^(sh|ash|bash|dash|ksh(93)?|mksh|pdksh|posh|yash|zsh|fish|csh|tcsh)$/;
/** Words that bash or dash handles itself, though a program may have the same name. */
const BUILT_IN = new Set(
  `. : alias bg bind break builtin caller case cd chdir command compgen complete compopt continue coproc declare dirs
  disown do done echo elif else enable esac eval exec exit export false fc fg fi for function getopts hash help history
  if in jobs kill let local logout mapfile popd printf pushd pwd read readarray readonly return select set shift shopt
  source suspend test then time times trap true type typeset ulimit umask unalias unset until wait while`.split(
    /\s+/,
  ),
);
/** A line that is made only of these has no shell syntax but quotes. */
const ONLY_WORDS = /[\w ./+,:=@%\x80-\xff-]+|'[^']*'|"'+"/g;
/** The starts of a script, and of ELF and Mach-O programs. A shell runs any other file itself. */
const PROGRAM_START = /^(2321|7f454c46|cffaedfe|cafebabe)/;

function findProgram(name: string): string | undefined {
  const paths = name.includes('/')
    ? [name]
    : (process.env.PATH ?? '').split(':').map((at) => `${at || '.'}/${name}`);
  return paths.find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

function startsItself(path: string): boolean {
  const start = Buffer.alloc(4);
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    readSync(fd, start);
  } catch {
    // The shell says what is wrong with it.
  }
  if (fd !== undefined) closeSync(fd);
  return PROGRAM_START.test(start.toString('hex'));
}

/** The nearest shell among this process's ancestors. */
function callingShell(): string | undefined {
  try {
    for (let pid = process.ppid; pid > 0; ) {
      const name = basename(readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')[0]).replace(/^-/, '');
      if (SHELLS.test(name)) return findProgram(name);
      pid = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    }
  } catch {
    // There is no /proc, as on macOS. Only bash exports functions.
    if (Object.keys(process.env).some((name) => name.startsWith('BASH_FUNC_'))) return findProgram('bash');
  }
  return undefined;
}

export class Shell {
  /** Matches a value that this shell would not take literally within single quotes. */
  readonly unquotable: RegExp;
  private readonly path: string;
  private readonly canSkip: boolean;
  private readonly direct = new Map<string, boolean>();

  /** `movesAway` says that the commands run in another folder, where a relative path means another file. */
  constructor(private readonly movesAway: boolean) {
    const { PARALLEL_SHELL, SHELL, BASH_ENV, SHELLOPTS } = process.env;
    if (PARALLEL_SHELL && !findProgram(PARALLEL_SHELL))
      throw invalid(`$PARALLEL_SHELL is "${PARALLEL_SHELL}", but there is no such program.`);
    const path = PARALLEL_SHELL || callingShell() || (SHELL && findProgram(SHELL)) || '/bin/sh';
    const name = basename(path);
    this.path = fromText(path);
    // Other shells, and bash with these variables, run the user's own code first.
    this.canSkip = /^(ba|da)?sh$/.test(name) && !BASH_ENV && !SHELLOPTS;
    this.unquotable = name === 'fish' ? /[\0\\]/ : /^t?csh$/.test(name) ? /[\0\n!]/ : /\0/;
  }

  /** Returns the packed arguments that run the line. */
  argv(line: string): Buffer {
    const words = this.canSkip && line.replace(ONLY_WORDS, '') === '' ? splitWords(line) : [];
    if (words.length > 0 && this.runsDirectly(words[0])) return toBuffer(`${words.join('\0')}\0`);
    return toBuffer(`${this.path}\0-c\0${line}\0`);
  }

  private runsDirectly(name: string): boolean {
    let answer = this.direct.get(name);
    if (answer === undefined) {
      const isShells = BUILT_IN.has(name) || /[=%]/.test(name) || `BASH_FUNC_${name}%%` in process.env;
      const path = isShells ? undefined : findProgram(toText(name));
      answer = path !== undefined && (path[0] === '/' || !this.movesAway) && startsItself(path);
      if (this.direct.size < 1000) this.direct.set(name, answer);
    }
    return answer;
  }
}
