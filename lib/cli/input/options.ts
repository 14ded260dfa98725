import { extname } from 'node:path';
import { check, invalid, oneOf, rule, wholeNumber } from '../../errors/check.js';
import { FORMATS, type Format } from './records.js';
import { checkEncoding } from './text/decoders.js';

export interface ReadOptions {
  format?: Format;
  encoding?: string;
  delimiter?: string;
  headerLine?: number;
}

const EXTENSIONS: Record<string, Format | undefined> = {
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.json': 'json',
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.tab': 'tsv',
  '.txt': 'lines',
  '.lst': 'lines',
  '.list': 'lines',
  '.log': 'lines',
};

const aDelimiter = rule(
  'one character other than a quote or a line end, or "tab"',
  (value) => typeof value === 'string' && /^[^"\r\n\0]$/.test(value),
);

/** Checks the options, and fills in the format where they or the file's name imply one. */
export function resolveOptions(name: string, options: ReadOptions): ReadOptions {
  const { format, headerLine } = options;
  // A tab is awkward to type in a shell.
  const delimiter = options.delimiter === 'tab' || options.delimiter === '\\t' ? '\t' : options.delimiter;
  if (format !== undefined) check('--format', format, oneOf(...FORMATS));
  if (delimiter !== undefined) check('--delimiter', delimiter, aDelimiter);
  if (headerLine !== undefined) check('--header-line', headerLine, wholeNumber(1));
  const resolved = {
    format: format ?? EXTENSIONS[extname(name).toLowerCase()],
    encoding: checkEncoding(options.encoding),
    delimiter,
    headerLine,
  };
  if (delimiter === undefined && headerLine === undefined) return resolved;
  if (resolved.format === 'csv' || resolved.format === 'tsv') return resolved;
  if (format === undefined) return { ...resolved, format: 'csv' };
  throw invalid(`--delimiter and --header-line are for CSV and TSV. Leave them out with --format ${format}.`);
}
