// GNU parallel's job log: a line for each job that ended, with tabs between the fields.

import { existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { fileError } from '../../fs/file-error.js';
import { output } from '../output.js';
import { toBuffer, toText } from './bytes.js';
import type { Settings } from './settings.js';

export const LOG_FIELDS: string[] = 'Seq Host Starttime JobRuntime Send Receive Exitval Signal Command'.split(
  ' ',
);

/** How a job ended. The times are in milliseconds. */
export interface Report {
  seq: number;
  startedAt: number;
  duration: number;
  sent: number;
  received: number;
  /** -1 if it was killed for passing a limit. */
  exitValue: number;
  signal: number;
  command: string;
}

export function logFields(report: Report): string[] {
  const { seq, startedAt, duration, sent, received, exitValue, signal, command } = report;
  const seconds = (time: number): string => (time / 1000).toFixed(3);
  return [seq, ':', seconds(startedAt), seconds(duration), sent, received, exitValue, signal, command].map(
    String,
  );
}

/** Returns a function that appends to the file, or to stdout for '-'. */
export function openLog(path: string, flags: 'a' | 'w'): (text: string) => void {
  if (path === '-' || path === '/dev/stdout') return (text) => output.bytes(toBuffer(text));
  const attempt = <Result>(body: () => Result): Result => {
    try {
      return body();
    } catch (error) {
      throw fileError('write to', toText(path), error);
    }
  };
  const fd = attempt(() => openSync(toBuffer(path), flags));
  return (text) => attempt(() => writeFileSync(fd, text, 'latin1'));
}

const ENTRY = /^(\d+)\t[^\t]*\t[^\t]*\t[^\t]*\t[^\t]*\t[^\t]*\t(-?\d+)\t(\d+)\t(.*)$/s;

export class JobLog {
  /** The numbers of the jobs that need not run again. */
  readonly finished: Set<number> = new Set();
  /** The commands of the jobs that never succeeded, by number. */
  readonly failed: Map<number, string> = new Map();
  private readonly write: ((text: string) => void) | undefined;

  constructor(given: string, settings: Settings) {
    const path = given.replace(/^\+/, '');
    const resumes = settings.has('resume', 'resume-failed', 'retry-failed');
    const old = resumes ? this.read(path, settings) : '';
    if (settings.has('dry-run')) return;
    this.write = openLog(path, resumes || path !== given ? 'a' : 'w');
    if (old === '' && path === given) this.write(`${LOG_FIELDS.join('\t')}\n`);
    // A line that a crash cut short must not swallow the next.
    else if (old !== '' && !old.endsWith('\n')) this.write('\n');
  }

  add(report: Report): void {
    const fields = logFields(report);
    fields[3] = fields[3].padStart(10);
    this.write?.(`${fields.join('\t').replaceAll('\n', '\0')}\n`);
  }

  private read(path: string, settings: Settings): string {
    let text = '';
    try {
      if (settings.has('retry-failed') || existsSync(toBuffer(path)))
        text = readFileSync(toBuffer(path), 'latin1');
    } catch (error) {
      throw fileError('read', toText(path), error);
    }
    const triesAgain = settings.has('resume-failed', 'retry-failed');
    for (const line of text.split('\n').slice(0, -1)) {
      const [, number, exitValue, signal, command] = ENTRY.exec(line) ?? [];
      if (number === undefined) continue;
      const seq = Number(number);
      if (!triesAgain || (exitValue === '0' && signal === '0')) this.finished.add(seq);
      else this.failed.set(seq, command.replaceAll('\0', '\n'));
    }
    return text;
  }
}
