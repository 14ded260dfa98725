import {
  createReadStream,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import {
  aBoolean,
  aFunction,
  aName,
  check,
  checkOptions,
  invalid,
  oneOf,
  type Rules,
  rule,
} from '../errors/check.js';
import { writeFileAtomic } from '../fs/atomic-write.js';
import { fileError } from '../fs/file-error.js';
import { tempDir } from '../fs/temporary.js';
import { assetName } from '../paths/asset-name.js';
import { aPath, type PathLike, toPath } from '../paths/path.js';
import {
  type Blueprint,
  BUILD_FORMATS,
  type BuildFormat,
  type FileOptions,
  type Target,
} from './blueprint.js';
import { type Bundled, bundleProject } from './bundler.js';
import { findPostject, makeExecutable } from './executable.js';

export interface GenerateOptions {
  /** Default: `exe` for a file, and otherwise `script`. */
  format?: BuildFormat;
  /** Keeps source maps, and sets `isDevBuild`. */
  dev?: boolean;
}

export interface GenerateFileOptions extends GenerateOptions {
  /** Default: the project's name. */
  output?: PathLike;
}

/** Code and files run in the order in which they were added, each as a module of its own. */
export interface Project {
  readonly name: string;
  /** JavaScript or TypeScript. Its imports start from the working directory. */
  addCode(source: string): Project;
  /** With all that it imports. */
  addFile(path: PathLike, options?: FileOptions): Project;
  /** For `readAsset(name)`. A folder adds each file in it, as `name/...`. */
  addAsset(name: string, path: PathLike): Project;
  /** A native addon, which the code gets by importing `name`. */
  addAddon(name: string, path: PathLike): Project;
  /** The file appears whole or not at all. */
  generateFile(options?: GenerateFileOptions): Promise<void>;
  generateCode(options?: GenerateOptions): Promise<string>;
  generateStream(options?: GenerateOptions): Readable;
}

const rules: Rules<GenerateOptions> = { format: oneOf(...BUILD_FORMATS), dev: aBoolean };

function existing(caller: string, given: PathLike, mayBeFolder = false): string {
  check(`The path given to ${caller}`, given, aPath);
  const path = resolve(toPath(given));
  try {
    if (mayBeFolder || statSync(path).isFile()) return realpathSync(path);
    throw invalid(`${path} is not a file. Check the path.`);
  } catch (error) {
    throw fileError('read', path, error);
  }
}

function filesIn(name: string, path: string): [name: string, path: string][] {
  const info = statSync(path, { throwIfNoEntry: false });
  if (info?.isFile()) return [[assetName(name), path]];
  if (!info?.isDirectory())
    throw invalid(`The asset ${path} is neither a file nor a folder. Remove it, or name the others.`);
  return readdirSync(path).flatMap((entry) => filesIn(join(name, entry), join(path, entry)));
}

/** Whether Node would refuse an ES module at this path. */
function mustBeCommonJs(path: string): boolean {
  if (/\.[cm]js$/.test(path)) return path.endsWith('.cjs');
  let folder = dirname(path);
  while (folder !== '/' && !existsSync(join(folder, 'package.json'))) folder = dirname(folder);
  const manifest = join(folder, 'package.json');
  return existsSync(manifest) && /"type"\s*:\s*"commonjs"/.test(readFileSync(manifest, 'utf8'));
}

async function* contentOf(bundled: Bundled, format: BuildFormat): AsyncGenerator<Buffer> {
  if (format !== 'exe') return yield Buffer.from(bundled.code);
  await using folder = await tempDir();
  yield* createReadStream(await makeExecutable(bundled, folder.path), { highWaterMark: 2 ** 20 });
}

export function createProject(name: string): Project {
  check('The name given to createProject()', name, aName);
  const blueprint: Blueprint = { name, pieces: [], assets: new Map(), addons: new Map() };

  const bundle = ({ format = 'script', dev = false }: GenerateOptions, file?: string): Promise<Bundled> => {
    if (blueprint.pieces.length === 0)
      throw invalid(`The project "${name}" is empty. Call addFile() or addCode() first.`);
    if (format === 'exe') findPostject();
    const commonJs = format === 'library' && file !== undefined && mustBeCommonJs(file);
    const target: Target = { format, dev, commonJs, output: file ?? resolve('out.js') };
    return bundleProject(blueprint, target);
  };

  const record = (table: Map<string, string>, key: string, path: string): void => {
    if ((table.get(key) ?? path) !== path)
      throw invalid(`"${key}" already stands for ${table.get(key)}. Give ${path} another name.`);
    table.set(key, path);
  };

  const project: Project = {
    name,
    addCode(code: string): Project {
      check(
        'The source given to addCode()',
        code,
        rule('a string', (value) => typeof value === 'string'),
      );
      blueprint.pieces.push({ code, folder: process.cwd() });
      return project;
    },
    addFile(path: PathLike, options?: FileOptions): Project {
      const { filter } = checkOptions('addFile()', options, { filter: aFunction });
      blueprint.pieces.push({ path: existing('addFile()', path), filter });
      return project;
    },
    addAsset(key: string, path: PathLike): Project {
      for (const file of filesIn(assetName(key), existing('addAsset()', path, true)))
        record(blueprint.assets, ...file);
      return project;
    },
    addAddon(key: string, path: PathLike): Project {
      check('The name given to addAddon()', key, aName);
      record(blueprint.addons, key, existing('addAddon()', path));
      return project;
    },
    async generateFile(options?: GenerateFileOptions): Promise<void> {
      const {
        output = name,
        format = 'exe',
        dev,
      } = checkOptions('generateFile()', options, { ...rules, output: aPath });
      const file = resolve(toPath(output));
      const bundled = await bundle({ format, dev }, file);
      if (existsSync(file) && bundled.inputs.includes(realpathSync(file)))
        throw invalid(`${file} is one of the project's own files. Choose another output.`);
      try {
        mkdirSync(dirname(file), { recursive: true });
      } catch (error) {
        throw fileError('write', file, error);
      }
      await writeFileAtomic(file, contentOf(bundled, format), {
        mode: format === 'library' ? undefined : 0o755,
      });
    },
    async generateCode(given?: GenerateOptions): Promise<string> {
      const options = checkOptions('generateCode()', given, { ...rules, format: oneOf('script', 'library') });
      return (await bundle(options)).code;
    },
    generateStream(given?: GenerateOptions): Readable {
      const options = checkOptions('generateStream()', given, rules);
      async function* chunks(): AsyncGenerator<Buffer> {
        yield* contentOf(await bundle(options), options.format ?? 'script');
      }
      return Readable.from(chunks(), { objectMode: false });
    },
  };
  return project;
}
