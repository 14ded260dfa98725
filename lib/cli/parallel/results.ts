// --results: each job's output goes to files of its own, or to a row of one table.

import { appendFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { invalid } from '../../errors/check.js';
import { fileError } from '../../fs/file-error.js';
import { toBuffer, toText } from './bytes.js';
import { LOG_FIELDS, logFields, openLog, type Report } from './joblog.js';
import type { Filling, Placeholders } from './placeholders.js';
import type { Settings } from './settings.js';
import type { Row } from './sources.js';
import { isPlaceholder, textTemplate } from './templates.js';

/** Takes the output of one attempt. */
export interface Saver {
  write(fd: 1 | 2, bytes: Buffer): void;
  end?(report: Report): void;
}

export interface Results {
  start(filling: Filling): Saver;
  /** Whether an earlier run left a result for the job. */
  has(filling: Filling): boolean;
}

const LONGEST_NAME = 255;

export function makeFolder(path: string): void {
  try {
    mkdirSync(toBuffer(path), { recursive: true });
  } catch (error) {
    throw fileError('make the folder', toText(path), error);
  }
}

function save(write: typeof appendFileSync, path: string, bytes: Buffer | string): void {
  try {
    write(toBuffer(path), bytes);
  } catch (error) {
    throw fileError('write to', toText(path), error);
  }
}

/** A value as one part of a path. It cannot lead out of the folder. */
function asName(value: string): string {
  const escaped = value.replaceAll('\\', '\\\\').replaceAll('/', '\\_');
  return (escaped === '..' ? '\\..' : escaped).slice(0, LONGEST_NAME);
}

/** A folder for each column's name or number, and one in it for the value. */
function treeOf({ values, columns }: Filling, names: Row): string {
  const pairs = values.map((value, index) => [
    names[index % columns] ?? String((index % columns) + 1),
    value,
  ]);
  if (names.length > 0 && values.length === columns) pairs.sort(([a], [b]) => (a < b ? -1 : 1));
  return pairs.flat().map(asName).join('/');
}

function inFiles(pathOf: (filling: Filling) => string): Results {
  const filesOf = (filling: Filling): string[] => {
    const path = pathOf(filling);
    return (path.endsWith('/') ? ['seq', 'stdout', 'stderr'] : ['.seq', '', '.err']).map((end) => path + end);
  };
  return {
    has: (filling) => existsSync(toBuffer(filesOf(filling)[1])),
    start(filling: Filling): Saver {
      const files = filesOf(filling);
      makeFolder(files[0].replace(/[^/]*$/, '') || '.');
      for (const [index, file] of files.entries())
        save(writeFileSync, file, index === 0 ? String(filling.seq) : '');
      // Opened for each piece, so that results take no descriptors from the jobs.
      return { write: (fd, bytes) => save(appendFileSync, files[fd], bytes) };
    },
  };
}

function jsonRow(fields: string[], values: Row, [stdout, stderr]: string[]): string {
  const text = (value: string): string =>
    `"${value.replace(/["\\]/g, '\\$&').replace(/[^ -\xff]/g, (byte) => `\\u${byte.charCodeAt(0).toString(16).padStart(4, '0')}`)}"`;
  const known = LOG_FIELDS.map(
    (name, at) => `"${name}": ${/Host|Command/.test(name) ? text(fields[at]) : fields[at]}`,
  );
  return `{ ${known.join(', ')}, "V": [ ${values.map(text).join(', ')} ], "Stdout": ${text(stdout)}, "Stderr": ${text(stderr)} }\n`;
}

function inTable(path: string, format: string, names: Row): Results {
  const write = openLog(path === `-.${format}` ? '-' : path, 'w');
  const separator = format === 'csv' ? ',' : '\t';
  const cell = (text: string): string =>
    /[^!#-~]/.test(text) || text.includes(separator) ? `"${text.replaceAll('"', '""')}"` : text;
  const writeRow = (cells: Row): void => write(`${cells.map(cell).join(separator)}\n`);
  let hasHeader = false;
  return {
    has: () => false,
    start({ values }: Filling): Saver {
      const streams = ['', ''];
      const end = (report: Report): void => {
        if (format === 'json') {
          write(jsonRow(logFields(report), values, streams));
          return;
        }
        if (!hasHeader)
          writeRow([...LOG_FIELDS, ...values.map((_, at) => names[at] ?? `V${at + 1}`), 'Stdout', 'Stderr']);
        hasHeader = true;
        writeRow([...logFields(report), ...values, ...streams]);
      };
      const keep = (fd: 1 | 2, bytes: Buffer): void => {
        streams[fd - 1] += bytes.toString('latin1');
      };
      return { write: keep, end };
    },
  };
}

export function openResults(
  name: string,
  settings: Settings,
  placeholders: Placeholders,
  names: Row,
): Results {
  const parts = placeholders.parse(name);
  if (parts.some(isPlaceholder)) return inFiles(textTemplate(parts, settings));
  const format = /\.(csv|tsv|json)$/i.exec(name)?.[1].toLowerCase();
  if (!format) return inFiles((filling) => `${name}/${treeOf(filling, names)}/`);
  if (settings.has('resume', 'resume-failed', 'retry-failed'))
    throw invalid(`--results ${toText(name)} cannot be resumed. Give --results a folder.`);
  return inTable(settings.has('dry-run') ? '/dev/null' : name, format, names);
}
