import { ClprError, codeOf, messageOf } from '../errors/clpr-error.js';
import { DESCRIPTOR_ADVICE, isOutOfDescriptors } from '../errors/descriptors.js';
import type { NativeCommand } from '../native/bindings.js';
import { DELETED_DIRECTORY, workingDirectory } from '../paths/path.js';
import { guardianPath } from './guardian.js';
import { findProgram, interpreterFault, type Place } from './program-file.js';

function dependsOnDeleted(path: string): boolean {
  return path[0] !== '/' && workingDirectory() === undefined;
}

function explainMissing(program: string, place: Place): string {
  const [first, ...rest] = program.trim().split(/\s+/);
  // A path may hold a space, so the first word must look like a program: a bare name, or a file that runs.
  if (rest.length > 0 && (!program.includes('/') || findProgram(first, place))) {
    return (
      'no program has that name. No shell splits a command at its spaces, so give the program and each ' +
      'argument as separate words, or run it with "sh -c".'
    );
  }
  if (!program.includes('/')) return 'the program was not found on PATH. Install it, or give its full path.';
  if (program[0] !== '/' && dependsOnDeleted(place.cwd ?? '.')) return DELETED_DIRECTORY;
  return 'the program was not found. Check the path.';
}

function explain(error: unknown, program: string, place: Place): string {
  const { cwd } = place;
  const code = codeOf(error);
  const step = (error as NodeJS.ErrnoException).syscall;
  if (isOutOfDescriptors(error)) return DESCRIPTOR_ADVICE;
  if (step === 'guardian')
    return `clpr's helper ${guardianPath()} did not start (${code}). Install clpr again.`;
  if (step === 'cwd') {
    if (code === 'ENOENT' && dependsOnDeleted(cwd ?? '.')) return DELETED_DIRECTORY;
    const fault = code === 'ENOENT' ? 'does not exist' : `is not a directory that can be entered (${code})`;
    return `its working directory ${JSON.stringify(cwd)} ${fault}. Check the "cwd" option.`;
  }
  const file = code === 'ENOENT' || code === 'EACCES' ? findProgram(program, place) : undefined;
  const fault = file && interpreterFault(file, place);
  if (fault) return fault;
  switch (code) {
    case 'ENOENT':
      return file
        ? `${JSON.stringify(file)} exists, but an interpreter or a loader that it needs does not.`
        : explainMissing(program, place);
    case 'EACCES':
      return 'permission to run the program was denied. Check that it is a file, and try "chmod +x".';
    case 'ENOEXEC':
      return 'the file is not a program for this machine.';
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

export function startError(cause: unknown, command: Pick<NativeCommand, 'argv'> & Place): ClprError {
  if (cause instanceof ClprError) return cause;
  const program = Buffer.from(command.argv[0]).toString();
  const message = `Could not start ${JSON.stringify(program)}: ${explain(cause, program, command)}`;
  return new ClprError('CLPR_START_FAILED', message, { cause });
}
