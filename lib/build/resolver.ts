import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, dirname, extname, join } from 'node:path';
import type { Loader, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import type { Blueprint, ImportFilter } from './blueprint.js';
import { MODULE, markPoolModules } from './pool-modules.js';

export const PIECE = 'clpr-piece:';
export const CORE = join(__dirname, 'clpr-core.js');
const UNPACK = join(__dirname, 'clpr-unpack.js');

const OWN_ENTRIES: Record<string, string> = { clpr: 'index.js', 'clpr/bullmq': 'bullmq.js' };
const ASKED_AGAIN = Symbol();

/** What the resolver finds on its way. */
export interface Findings {
  addons: Map<string, string>;
  /** The imports that a program leaves out, and so must load before it starts. */
  leftOut: Set<string>;
  /** The modules given to `newPool`. */
  modules: string[];
  /** For each file, the filter of its imports. */
  filters: Map<string, ImportFilter>;
}

/** Tells esbuild where each import leads. */
export function resolver(
  { pieces }: Blueprint,
  { addons, leftOut, modules, filters }: Findings,
  isProgram: boolean,
): Plugin {
  const added = new Set<string>();
  for (const piece of pieces) {
    if ('path' in piece) added.add(piece.path);
    if ('path' in piece && piece.filter) filters.set(piece.path, piece.filter);
  }

  async function resolve(build: PluginBuild, args: OnResolveArgs): Promise<OnResolveResult | undefined> {
    const { path, importer, kind, resolveDir } = args;
    if (args.pluginData === ASKED_AGAIN) return undefined;
    if (args.namespace === 'built-in') return { external: true };
    if (args.namespace === 'left-out') return { path, namespace: 'its-names' };
    if (path.startsWith(PIECE)) {
      const piece = pieces[Number(path.slice(PIECE.length))];
      return 'path' in piece ? { path: piece.path } : { path: path.slice(PIECE.length), namespace: 'code' };
    }
    if (path.startsWith(MODULE)) return { path: modules[Number(path.slice(MODULE.length))] };
    if (addons.has(path)) return { path, namespace: 'addon' };
    // This copy of clpr, since its addon is the one that is embedded.
    if (Object.hasOwn(OWN_ENTRIES, path)) return { path: join(__dirname, OWN_ENTRIES[path]) };
    const filter = filters.get(importer);
    if (isBuiltin(path) || (filter && !filter(path, importer))) {
      // A function's body cannot have an import statement.
      if (isProgram && isBuiltin(path) && kind !== 'require-call') return { path, namespace: 'built-in' };
      if (!isProgram || kind !== 'import-statement') return { external: true };
      leftOut.add(path);
      return { path, namespace: 'left-out' };
    }
    if (filter) {
      const found = await build.resolve(path, { importer, kind, resolveDir, pluginData: ASKED_AGAIN });
      if (!filters.has(found.path)) filters.set(found.path, filter);
    }
    return undefined;
  }

  /** Returns nothing for a file that needs no change. */
  async function rewrite(
    build: PluginBuild,
    source: string,
    path: string,
    loader: Loader,
  ): Promise<string | undefined> {
    // Inside a bundle no module is Node's main one, and a script behind such a test would do nothing.
    const testsMain = isProgram && added.has(path) && /\b(require|import\.meta)\.main\b/.test(source);
    if (!testsMain && !source.includes('newPool')) return undefined;
    const { code } = await build.esbuild.transform(source, {
      define: testsMain ? { 'require.main': 'module', 'import.meta.main': 'true' } : {},
      loader,
      sourcefile: path,
      sourcemap: 'inline',
    });
    const known = modules.length;
    const marked = markPoolModules(code, path, modules);
    const filter = filters.get(path);
    for (const module of modules.slice(known))
      if (filter && !filters.has(module)) filters.set(module, filter);
    return testsMain || marked !== code ? marked : undefined;
  }

  const embed = (name: string): { contents: string; resolveDir: string } => ({
    contents: `module.exports = require(${JSON.stringify(UNPACK)}).loadEmbeddedAddon(__clprBundle, ${JSON.stringify(name)});`,
    resolveDir: __dirname,
  });

  return {
    name: 'clpr',
    setup(build: PluginBuild): void {
      build.onResolve({ filter: /./ }, (args) => resolve(build, args));
      build.onLoad({ filter: /./, namespace: 'built-in' }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
      build.onLoad({ filter: /./, namespace: 'left-out' }, ({ path }) => ({
        contents: `export * from ${JSON.stringify(path)}; export default __clprImports.get(${JSON.stringify(path)}).default;`,
      }));
      build.onLoad({ filter: /./, namespace: 'its-names' }, ({ path }) => ({
        contents: `module.exports = __clprImports.get(${JSON.stringify(path)});`,
      }));
      build.onLoad({ filter: /./, namespace: 'code' }, async ({ path }) => {
        const { code, folder } = pieces[Number(path)] as { code: string; folder: string };
        const contents = (await rewrite(build, code, join(folder, 'code.ts'), 'ts')) ?? code;
        return { contents, resolveDir: folder, loader: 'ts' };
      });
      build.onLoad({ filter: /./, namespace: 'addon' }, ({ path }) => embed(path));
      build.onLoad({ filter: /\.node$/, namespace: 'file' }, ({ path }) => {
        const name =
          [...addons].find(([, known]) => known === path)?.[0] ?? `${addons.size}:${basename(path)}`;
        addons.set(name, path);
        return embed(name);
      });
      build.onLoad({ filter: /./, namespace: 'file' }, async ({ path }) => {
        const isCode =
          /^(\.[cm]?[jt]sx?)?$/.test(extname(path)) || (added.has(path) && extname(path) !== '.json');
        if (!isCode || dirname(path) === __dirname) return undefined;
        const loader = (/\.[cm]?(tsx?|jsx)$/.exec(path)?.[1] ?? 'js') as Loader;
        const contents = await rewrite(build, readFileSync(path, 'utf8'), path, loader);
        return contents === undefined ? undefined : { contents };
      });
    },
  };
}
