import {
  createReadStream,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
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
import { aPath, type PathLike, resolvePath } from '../paths/path.js';
import {
  type Blueprint,
  BUILD_FORMATS,
  type BuildFormat,
  type FileOptions,
  type Target,
} from './blueprint.js';
import { type Bundled, bundleProject } from './bundler.js';
import { findPostject, makeExecutable } from './executable.js';

/** The options of `generateCode` and `generateStream`. `generateFile` takes them too. */
export interface GenerateOptions {
  /**
   * What to make. `generateCode` refuses `exe`.
   * @default 'exe' for generateFile, otherwise 'script'
   * @example const code = await project.generateCode({ format: 'library' });
   */
  format?: BuildFormat;
  /**
   * Keeps source maps, and sets `isDevBuild` in the built program.
   * @default false
   * @example await project.generateFile({ dev: true });
   */
  dev?: boolean;
}

/** The options of `generateFile`. */
export interface GenerateFileOptions extends GenerateOptions {
  /**
   * The file to write. Its folder is made if it is missing.
   * @default project.name
   * @example await project.generateFile({ output: 'bin/tool' });
   */
  output?: PathLike;
}

/**
 * The parts of a program to build. Code and files run in the order in which they were added, each as a module
 * of its own.
 */
export interface Project {
  /** The name that was given to `createProject`. */
  readonly name: string;
  /**
   * Adds JavaScript or TypeScript source, and returns the project. Its imports start from the working
   * directory.
   * @example project.addCode('globalThis.version = "1.0";');
   */
  addCode(source: string): Project;
  /**
   * Adds a file with all that it imports, and returns the project.
   * @example project.addFile('src/main.ts');
   */
  addFile(path: PathLike, options?: FileOptions): Project;
  /**
   * Embeds a file for `readAsset(name)`, and returns the project. A folder adds each file in it, as
   * `name/...`.
   * @example project.addAsset('words.txt', 'data/words.txt');
   */
  addAsset(name: string, path: PathLike): Project;
  /**
   * Embeds a native addon, which the code gets by importing `name`, and returns the project.
   * @example project.addAddon('fast-hash', 'build/Release/hash.node');
   */
  addAddon(name: string, path: PathLike): Project;
  /**
   * Builds the program into a file, an executable by default. The file appears whole or not at all.
   * @example await project.generateFile({ output: 'tool.js', format: 'script' });
   */
  generateFile(options?: GenerateFileOptions): Promise<void>;
  /**
   * Builds the program as a script or a library, and returns its code.
   * @example const code = await project.generateCode();
   */
  generateCode(options?: GenerateOptions): Promise<string>;
  /**
   * Returns a stream of the built program's bytes. The build starts when the stream is read.
   * @example project.generateStream({ format: 'exe' }).pipe(process.stdout);
   */
  generateStream(options?: GenerateOptions): Readable;
}

const rules: Rules<GenerateOptions> = { format: oneOf(...BUILD_FORMATS), dev: aBoolean };

function existing(caller: string, given: PathLike, mayBeFolder = false): string {
  check(`The path given to ${caller}`, given, aPath);
  const path = resolvePath(given);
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

/**
 * Returns an empty project, to which you add the parts of a program. Building it needs the package esbuild,
 * and for an executable also postject.
 * @param name The default name of the output file.
 * @example await createProject('tool').addFile('src/main.ts').generateFile();
 */
export function createProject(name: string): Project {
  check('The name given to createProject()', name, aName);
  const blueprint: Blueprint = { name, pieces: [], assets: new Map(), addons: new Map() };

  const bundle = ({ format = 'script', dev = false }: GenerateOptions, file?: string): Promise<Bundled> => {
    if (blueprint.pieces.length === 0)
      throw invalid(`The project "${name}" is empty. Call addFile() or addCode() first.`);
    if (format === 'exe') findPostject();
    const commonJs = format === 'library' && file !== undefined && mustBeCommonJs(file);
    const target: Target = { format, dev, commonJs, output: file ?? resolvePath('out.js') };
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
      const file = resolvePath(output);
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
