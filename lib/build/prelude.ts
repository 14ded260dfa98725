// The code around a bundled program. It makes the Bundle that lib/bundle/embedded.ts describes.

import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { invalid } from '../errors/check.js';
import { fileError } from '../fs/file-error.js';
import { addonPath } from '../native/addon.js';
import { guardianPath } from '../process/guardian.js';
import type { Target } from './blueprint.js';

/** As base64, more would not fit in a string. */
const MOST_INLINE_BYTES = 350 * 2 ** 20;

const builtin = (name: string): string => `process.getBuiltinModule('node:${name}')`;

export const REQUIRE = `${builtin('module')}.createRequire(__clprBundle.filename)`;

/** The files that a build carries, by the hash of their content. */
export class Cargo {
  readonly contents = new Map<string, Buffer>();
  private readonly tables: string;

  constructor(
    assets: Map<string, string>,
    addons: Map<string, string>,
    withOwnAddon: boolean,
    workers: string | undefined,
  ) {
    const table = (paths: Map<string, string>): string =>
      `new Map(${JSON.stringify([...paths].map(([name, path]) => [name, this.add(path)]))})`;
    const own = withOwnAddon
      ? { addon: this.add(addonPath()), guardian: this.add(guardianPath()) }
      : undefined;
    this.tables = `assets: ${table(assets)}, addons: ${table(addons)}, own: ${JSON.stringify(own)}, workers: ${JSON.stringify(workers && this.hold(Buffer.from(workers)))}`;
  }

  /** An expression for the Bundle. It is valid in CommonJS and in an ES module, whatever the file is later named. */
  describe(target: Target): string {
    const { format, dev } = target;
    return `((filename) => ({
  format: '${format}', dev: ${dev}, platform: '${process.platform}-${process.arch}', filename,
  dirname: ${builtin('path')}.dirname(filename),
  get url() { return ${builtin('url')}.pathToFileURL(filename).href; },
  resolve: (name) => new URL(/^[./]|:/.test(name) ? name : ${builtin('module')}.createRequire(filename).resolve(name), ${builtin('url')}.pathToFileURL(filename)).href,
  ${this.tables},
  read: ${format === 'exe' ? `(hash) => Buffer.from(${builtin('sea')}.getAsset(hash))` : this.inlineReader()},
}))(${ownFilename(target)})`;
  }

  private add(path: string): string {
    try {
      return this.hold(readFileSync(path));
    } catch (error) {
      throw fileError('embed', path, error);
    }
  }

  private hold(content: Buffer): string {
    const hash = createHash('sha256').update(content).digest('hex').slice(0, 32);
    this.contents.set(hash, content);
    return hash;
  }

  private inlineReader(): string {
    const size = [...this.contents.values()].reduce((sum, { length }) => sum + length, 0);
    if (size > MOST_INLINE_BYTES)
      throw invalid(`${size} bytes of assets are too many for a JavaScript file. Use the format "exe".`);
    // In functions, which V8 compiles only when they are called.
    const entries = [...this.contents].map(
      ([hash, content]) => `'${hash}': () => '${content.toString('base64')}'`,
    );
    return `(hash) => Buffer.from({ ${entries.join(', ')} }[hash](), 'base64')`;
  }
}

function ownFilename({ format, commonJs, forWorkers }: Target): string {
  // The library's, so that what it leaves out is found beside that.
  if (forWorkers) return 'JSON.parse(process.env.CLPR_WORKER).module.library';
  if (format === 'exe') return '(process.argv[1] = process.execPath)';
  if (format === 'library')
    return commonJs ? '__filename' : `${builtin('url')}.fileURLToPath(import.meta.url)`;
  return `typeof __filename === 'string' ? __filename : ${builtin('fs')}.realpathSync(process.argv[1])`;
}

/** A single executable must be CommonJS, so the program becomes a function, in which it may still await. */
export const PROGRAM_START = '(__clprBundle, require) => (async () => {';
export const PROGRAM_END = '})()';

export function importAll(specifiers: Set<string>): string {
  const entries = [...specifiers].map(
    (name) => `[${JSON.stringify(name)}, await import(${JSON.stringify(name)})]`,
  );
  return entries.length > 0 ? ` const __clprImports = new Map([${entries.join(', ')}]);` : '';
}

/**
 * With `apart`, `program` is a whole module that exports that function, and is compiled at run time.
 * Node applies a source map only to code that it compiles after being told to, and while its module lives.
 */
export function wrapProgram(program: string, description: string, apart: boolean): string {
  const compiled = (): string => `(() => {
  if (__clprBundle.dev) process.setSourceMapsEnabled(true);
  const program = __clprBundle.module = new (${builtin('module')})(__clprBundle.filename);
  program._compile(${JSON.stringify(program)}, __clprBundle.filename);
  return program.exports;
})()`;
  // 13 is Node's own status for a top-level await that never settles.
  return `#!/usr/bin/env node
((__clprBundle) => {
let settled = false;
process.once('beforeExit', () => process.once('exit', () => { if (!settled) process.exitCode ??= 13; }));
__clprBundle.loaded = (${apart ? compiled() : program})(__clprBundle, ${REQUIRE}).finally(() => { settled = true; });
})(${description});
`;
}
