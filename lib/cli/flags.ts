import { type Command, InvalidArgumentError } from 'commander';
import type { TaskOptions } from '../runner/options.js';
import { SIZE_ADVICE, sizeInBytes } from './size.js';

const TIME_UNITS: Record<string, number> = { '': 1, ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function countFrom(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

export function parseDelay(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)(ms|s|m|h|)$/.exec(text) ?? [];
  if (amount === undefined)
    throw new InvalidArgumentError('Give milliseconds, or a time such as 30s, 5m or 2h.');
  return Number(amount) * TIME_UNITS[unit];
}

export function parseTimeLimit(text: string): number {
  if (parseDelay(text) > 0) return parseDelay(text);
  throw new InvalidArgumentError('Give a time above 0, or leave the flag out.');
}

function parseSize(text: string): number {
  const bytes = sizeInBytes(text);
  if (bytes !== undefined) return bytes;
  throw new InvalidArgumentError(SIZE_ADVICE);
}

export interface BatchFlags extends Pick<TaskOptions, 'timeout' | 'retries' | 'retryDelay' | 'maxMemory'> {
  input?: string;
  encoding?: string;
  jobs?: number;
  journal?: string;
  trace?: string;
  unordered?: boolean;
  failFast?: boolean;
  dryRun?: boolean;
  quiet?: boolean;
}

export function addJobsFlag(command: Command): Command {
  return command.option(
    '-j, --jobs <count>',
    'how many run at once (default: the usable CPUs)',
    countFrom(1),
  );
}

export function addBatchFlags(command: Command): Command {
  return addJobsFlag(command)
    .option('-i, --input <file>', 'read from this file (default: stdin)')
    .option('--encoding <name>', "the input's encoding, such as windows-1251 (default: detected)")
    .option('--timeout <time>', 'kill an item after this long: milliseconds, or 30s, 5m, 2h', parseTimeLimit)
    .option('--retries <count>', 'further tries for an item that fails', countFrom(0))
    .option('--retry-delay <time>', 'wait this long before each further try', parseDelay)
    .option('--max-memory <size>', 'kill an item that holds more: bytes, or 512M, 2G', parseSize)
    .option('--journal <file>', 'store each success here, and run only the rest next time')
    .option('--trace <file>', 'write a timeline of the items here, for Perfetto')
    .option('--unordered', 'print each result as it comes')
    .option('--fail-fast', 'stop at the first failure')
    .option('--dry-run', 'print what would run, and run nothing')
    .option('-q, --quiet', 'no progress bar and no summary');
}

export interface DatabaseFlags {
  database?: string;
}

export function addDatabaseFlag(command: Command, byDefault = '.clpr'): Command {
  return command.option('--database <folder>', `where the job folders are (default: ${byDefault})`);
}
