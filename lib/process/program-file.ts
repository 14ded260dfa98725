// Finds out why the system refuses a program that exists. It reports a missing interpreter as a missing program.

import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync } from 'node:fs';
import { DEFAULT_PATH } from './environment.js';

/** Where a command starts. What is left out is this process's own. */
export interface Place {
  cwd?: string | undefined;
  /** NAME=value entries. */
  env?: readonly string[] | undefined;
}

/** An interpreter may be a script too. Linux follows this many. */
const MOST_INTERPRETERS = 4;
const HEAD_BYTES = 4096;
const ELF_LOADER_ENTRY = 3;
const CRLF =
  'its "#!" line ends in a carriage return, as the file has CRLF line endings. Convert them, as with dos2unix.';

function seenFrom({ cwd }: Place, path: string): string {
  return cwd === undefined || path[0] === '/' ? path : `${cwd}/${path}`;
}

function canRun(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** Returns the file that a command with this program would run. */
export function findProgram(program: string, place: Place): string | undefined {
  const path = place.env ? place.env.find((entry) => entry.startsWith('PATH='))?.slice(5) : process.env.PATH;
  const candidates = program.includes('/')
    ? [program]
    : (path ?? DEFAULT_PATH).split(':').map((folder) => `${folder || '.'}/${program}`);
  return candidates.map((candidate) => seenFrom(place, candidate)).find(canRun);
}

/** Returns fewer bytes, or none, where the file cannot be read. */
function readAt(file: string, position: number): Buffer {
  const bytes = Buffer.alloc(HEAD_BYTES);
  let fd: number | undefined;
  try {
    fd = openSync(file, 'r');
    return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, position));
  } catch {
    return bytes.subarray(0, 0);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The words of a script's "#!" line. As for the system, a carriage return is part of a word. */
function interpreterLine(file: string): string[] {
  return /^#!([^\n\0]*)/.exec(readAt(file, 0).toString())?.[1].match(/[^ \t]+/g) ?? [];
}

/** The dynamic loader that a little-endian ELF file asks for. */
function elfLoader(file: string): string | undefined {
  const head = readAt(file, 0);
  if (head.length < 64 || head.toString('latin1', 0, 4) !== '\x7fELF' || head[5] !== 1) return undefined;
  const wide = head[4] === 2;
  const entries = readAt(file, head.readUInt32LE(wide ? 32 : 28));
  const [size, count] = [head.readUInt16LE(wide ? 54 : 42), head.readUInt16LE(wide ? 56 : 44)];
  for (let at = 0; at < size * count && at + 12 <= entries.length; at += size) {
    if (entries.readUInt32LE(at) !== ELF_LOADER_ENTRY) continue;
    const name = readAt(file, entries.readUInt32LE(at + (wide ? 8 : 4)));
    return name.toString().split('\0')[0];
  }
  return undefined;
}

/** Says what is wrong with the interpreter or the loader of a file, if anything. */
export function interpreterFault(file: string, place: Place, depth = 0): string | undefined {
  const [interpreter] = interpreterLine(file);
  if (interpreter === undefined) {
    const loader = elfLoader(file);
    if (!loader || existsSync(loader)) return undefined;
    return `it needs the loader ${JSON.stringify(loader)}, which does not exist. It was built for another system or C library; get a build for this one.`;
  }
  if (interpreter.endsWith('\r')) return CRLF;
  const subject = `the interpreter on its "#!" line, ${JSON.stringify(interpreter)},`;
  const path = seenFrom(place, interpreter);
  if (!existsSync(path)) return `${subject} does not exist. Install it, or correct that line.`;
  if (!canRun(path)) return `${subject} is not a file that may be run. Check its permissions.`;
  const deeper = depth < MOST_INTERPRETERS ? interpreterFault(path, place, depth + 1) : undefined;
  return deeper && `${subject} cannot start: ${deeper}`;
}

/** For a script that starts through `env`, which does start, and exits with 127 if it finds no interpreter. */
export function envInterpreterFault(program: string, place: Place): string | undefined {
  const file = findProgram(program, place);
  const [first = '', ...rest] = file ? interpreterLine(file) : [];
  if (!/(^|\/)env$/.test(first)) return undefined;
  const [interpreter] = rest[0] === '-S' ? rest.slice(1) : rest;
  // Other flags and variables may change where env looks.
  if (interpreter === undefined || /^-|[=$'"]/.test(interpreter)) return undefined;
  if (interpreter.endsWith('\r') && rest[0] !== '-S') return CRLF;
  if (findProgram(interpreter.trimEnd(), place)) return undefined;
  return `the interpreter on its "#!" line, ${JSON.stringify(interpreter)}, was not found on PATH. Install it, or correct that line.`;
}
