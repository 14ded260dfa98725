import { quote, type Report } from '../report.js';

/**
 * Makes a function that watches lines which were only guessed to be JSON. It gives one notice, at the first
 * whose value is not what a reader of plain text would expect: the version 1.10, or the path "C:\new".
 */
export function retypingWatcher(report: Report): (text: string, value: unknown, line: number) => void {
  let told = false;
  return (text, value, line) => {
    if (told) return;
    const change = changeOf(text, value);
    if (change === undefined) return;
    told = true;
    report.notice(
      line,
      `${change}. To keep each line as text, use --format lines; for JSON, --format jsonl.`,
    );
  };
}

function changeOf(text: string, value: unknown): string | undefined {
  if (typeof value === 'number' && String(value) !== text.trim()) {
    return `${quote(text.trim())} is read as the number ${value}`;
  }
  if (typeof value === 'string' && text.includes('\\')) {
    return `${quote(text.trim().slice(1, -1))} is read as a JSON string, in which a backslash starts an escape`;
  }
  return undefined;
}
