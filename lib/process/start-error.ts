import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { DESCRIPTOR_ADVICE, isOutOfDescriptors } from '../errors/descriptors.js';
import type { NativeCommand } from '../native/bindings.js';
import { guardianPath } from './guardian.js';

function explain(error: unknown, program: string, cwd: string | undefined): string {
  const code = codeOf(error);
  const step = (error as NodeJS.ErrnoException).syscall;
  if (isOutOfDescriptors(error)) return DESCRIPTOR_ADVICE;
  if (step === 'guardian')
    return `clpr's helper ${guardianPath()} did not start (${code}). Install clpr again.`;
  if (step === 'cwd') {
    const fault = code === 'ENOENT' ? 'does not exist' : `is not a directory that can be entered (${code})`;
    return `its working directory ${JSON.stringify(cwd)} ${fault}. Check the "cwd" option.`;
  }
  switch (code) {
    case 'ENOENT':
      return program.includes('/')
        ? 'the program was not found, or the interpreter on its "#!" line was not. Check the path.'
        : 'the program was not found on PATH. Install it, or give its full path.';
    case 'EACCES':
      return 'permission to run the program was denied. Check that it is a file, and try "chmod +x".';
    case 'ENOEXEC':
      return 'the file is not a program for this machine. A script needs a "#!" line.';
    case 'E2BIG':
      return 'its arguments and environment are too long. Pass the data on stdin or in a file.';
    case 'EAGAIN':
      return 'no more processes are allowed. Run fewer at once, or raise "ulimit -u".';
    case 'EBADF':
      return 'a descriptor given for stdin, stdout or stderr is not open.';
    default:
      return `${messageOf(error)}.`;
  }
}

export function startError(cause: unknown, { argv, cwd }: Pick<NativeCommand, 'argv' | 'cwd'>): ClprError {
  if (cause instanceof ClprError) return cause;
  const program = Buffer.from(argv[0]).toString();
  const message = `Could not start ${JSON.stringify(program)}: ${explain(cause, program, cwd)}`;
  return new ClprError('CLPR_START_FAILED', message, { cause });
}
