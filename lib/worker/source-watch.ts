import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { wallClock } from '../async/timer.js';
import { builtProgram } from '../bundle/embedded.js';

/** A worker that starts this soon after its orchestrator was made is spared the search. */
const SAME_MOMENT = 20;
// Node has no list of the ES modules that it has loaded, so the source is searched for what it names.
const SPECIFIER = /\b(?:from|import|require)\s*\(?\s*['"`]([^'"`\n]+)['"`]/g;
const SUFFIXES = ['', '.js', '.ts', '.json', '/index.js', '/index.ts'];

function isModule(path: string): boolean {
  return /\.([cm]?[jt]sx?|json|node|wasm)$/.test(path) && existsSync(path) && statSync(path).isFile();
}

/** The file that a specifier names. A package stands for its package.json, which an upgrade replaces. */
function locate(specifier: string, folder: string): string | undefined {
  if (/^[./]/.test(specifier)) {
    const path = resolve(folder, specifier);
    return [...SUFFIXES.map((suffix) => path + suffix), path.replace(/js$/, 'ts')].find(isModule);
  }
  const name = /^(@[\w.-]+\/)?[\w.-]+(?=\/|$)/.exec(specifier)?.[0];
  for (let at = folder; name; at = dirname(at)) {
    const manifest = join(at, 'node_modules', name, 'package.json');
    if (existsSync(manifest)) return manifest;
    if (at === dirname(at)) break;
  }
  return undefined;
}

/** The entry, the files that it imports by a literal path, and the manifest of each package that they name. */
export function sourcesOf(entry: string): Set<string> {
  const files = new Set([entry]);
  for (const file of builtProgram ? [] : files) {
    if (/\.(json|node|wasm)$/.test(file)) continue;
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(SPECIFIER)) {
      const found = locate(specifier, dirname(file));
      if (found) files.add(found);
    }
  }
  return files;
}

/** Says so when a new worker is about to load other code than the processes before it did. */
export class SourceWatch {
  private files: Set<string> | undefined;

  constructor(
    private readonly entry: string,
    private readonly since: number,
  ) {}

  warnOfChanges(): void {
    if (wallClock() - this.since < SAME_MOMENT) return;
    try {
      this.files ??= sourcesOf(this.entry);
      for (const file of this.files) if (this.hasChanged(file)) this.warn(file);
    } catch {
      // A file that cannot be read fails the worker that loads it, with the better message.
    }
  }

  /** A new mode or hard link moves only ctime, and a copied file may keep an old mtime. */
  private hasChanged(file: string): boolean {
    const info = statSync(file, { throwIfNoEntry: false });
    // The wall clock is in whole milliseconds.
    return (
      info !== undefined && Math.min(info.ctimeMs, Math.max(info.mtimeMs, info.birthtimeMs)) > this.since + 1
    );
  }

  private warn(file: string): void {
    this.files?.delete(file);
    console.error(
      `clpr: ${file} has changed since this program loaded it. Workers that start from now on run the new code, ` +
        'and the others the old. Start the program again to use one version.',
    );
  }
}
