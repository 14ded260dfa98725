import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { BuildFailure, BuildOptions, Message, Metafile } from 'esbuild';
import { ClprError } from '../errors/clpr-error.js';
import { loadOptional } from '../errors/optional.js';
import type { Blueprint, Target } from './blueprint.js';
import { missedAddons } from './missed-addons.js';
import { dispatchCode } from './pool-modules.js';
import { Cargo, importAll, PROGRAM_END, PROGRAM_START, REQUIRE, wrapProgram } from './prelude.js';
import { CORE, type Findings, PIECE, resolver } from './resolver.js';

export interface Bundled {
  code: string;
  /** For an executable, the files that are not in the code. */
  cargo: Cargo;
  /** Every file that went in. */
  inputs: string[];
}

const MOST_ERRORS_SHOWN = 10;
const OWN_PACKAGES = /node_modules\/cli-progress\//;
/** Any but clpr's own, which a built program never reaches. */
const DYNAMIC_IMPORT = /\bimport\((?!ownUrl)/;

const OWN_PLACE = {
  __filename: '__clprBundle.filename',
  __dirname: '__clprBundle.dirname',
  'import.meta.filename': '__clprBundle.filename',
  'import.meta.dirname': '__clprBundle.dirname',
  'import.meta.url': '__clprBundle.url',
};

function entry({ pieces }: Blueprint, { format }: Target, modules: string[]): BuildOptions {
  if (format !== 'library' && modules.length > 0)
    return {
      stdin: {
        contents: dispatchCode(
          modules,
          pieces.map((_, index) => `${PIECE}${index}`),
        ),
      },
    };
  // Only so does a library keep its default export.
  if (format === 'library' && pieces.length === 1) return { entryPoints: [`${PIECE}0`] };
  const statement = format === 'library' ? 'export * from' : 'import';
  return { stdin: { contents: pieces.map((_, index) => `${statement} '${PIECE}${index}';`).join('\n') } };
}

function describe({ text, location, detail }: Message): string {
  if (detail instanceof ClprError) return text;
  const place = location && location.file !== '<stdin>' ? `${location.file}, line ${location.line}: ` : '';
  const fix = text.startsWith('Could not resolve')
    ? '. Install it, correct the path, or leave it out with --external or a filter.'
    : '';
  return `${place}${text}${fix}`;
}

/** One function holds all the modules. Strict mode breaks old CommonJS, while its absence seldom harms the rest. */
function mayBeStrict({ inputs }: Metafile): boolean {
  return Object.entries(inputs).every(([name, { format }]) => {
    const users = format !== 'esm' && /\.c?js$/.test(name) && !OWN_PACKAGES.test(name) && existsSync(name);
    return !users || /^\s*['"]use strict['"]/m.test(readFileSync(name, 'utf8'));
  });
}

/** Follows the imports, and returns one file's code. */
export async function bundleProject(
  blueprint: Blueprint,
  target: Target,
  { modules, filters }: Pick<Findings, 'modules' | 'filters'> = { modules: [], filters: new Map() },
): Promise<Bundled> {
  const esbuild = loadOptional('clpr build', 'esbuild', (): typeof import('esbuild') => require('esbuild'));
  const { format, dev, commonJs, output } = target;
  const isProgram = format !== 'library';
  const findings: Findings = { addons: new Map(blueprint.addons), leftOut: new Set(), modules, filters };
  const { addons, leftOut } = findings;
  const build = async (more: BuildOptions): Promise<{ code: string; metafile: Metafile }> => {
    try {
      const { outputFiles, metafile } = await esbuild.build({
        ...entry(blueprint, target, modules),
        absWorkingDir: process.cwd(),
        outfile: output,
        allowOverwrite: true,
        bundle: true,
        platform: 'node',
        target: 'node20.19',
        format: commonJs ? 'cjs' : 'esm',
        keepNames: true,
        logLevel: 'silent',
        sourcemap: dev && 'inline',
        define: {
          ...OWN_PLACE,
          'import.meta.main': 'false',
          ...(isProgram && { 'import.meta': '__clprBundle' }),
        },
        plugins: [resolver(blueprint, findings, isProgram)],
        ...more,
        write: false,
        metafile: true,
      });
      return { code: outputFiles[0].text, metafile };
    } catch (cause) {
      const lines = (cause as Partial<BuildFailure>).errors?.slice(0, MOST_ERRORS_SHOWN).map(describe);
      if (!lines) throw cause;
      throw new ClprError(
        'CLPR_INVALID_ARGUMENT',
        `Could not build "${blueprint.name}":\n${lines.join('\n')}`,
      );
    }
  };

  // Each module for newPool joins the program, and may name more.
  const survey = async (): ReturnType<typeof build> => {
    const known = modules.length;
    const result = await build({ sourcemap: false });
    return isProgram && modules.length > known ? survey() : result;
  };

  // Twice, as the prelude depends on what the first pass finds, and source maps must count its lines.
  const { code: draft, metafile } = await survey();
  const inputs = Object.keys(metafile.inputs).map((name) => resolve(name));
  for (const warning of missedAddons(inputs, addons.values())) console.error(`clpr: ${warning}`);
  // A library's top level cannot be skipped, so its workers get a program of their own.
  const workers =
    !isProgram && modules.length > 0
      ? await bundleProject(
          { ...blueprint, pieces: [] },
          { ...target, format: 'script', commonJs: false, forWorkers: true },
          findings,
        )
      : undefined;
  const cargo = new Cargo(
    blueprint.assets,
    addons,
    inputs.includes(CORE) && !target.forWorkers,
    workers?.code,
  );
  const description = cargo.describe(target);
  const sources = [...inputs, ...(workers?.inputs ?? []), ...blueprint.assets.values(), ...addons.values()];
  const directive = mayBeStrict(metafile) ? " 'use strict';" : '';
  if (!isProgram) {
    const js = `${commonJs ? directive : ''}const __clprBundle = ${description};${commonJs ? '' : `\nconst require = ${REQUIRE};`}`;
    return { code: (await build({ banner: { js } })).code, cargo, inputs: sources };
  }
  // Code from V8's cache cannot use import().
  const apart =
    dev || !!target.forWorkers || (format === 'exe' && (leftOut.size > 0 || DYNAMIC_IMPORT.test(draft)));
  const banner = {
    js: `${apart ? 'module.exports = ' : ''}${PROGRAM_START}${directive}${importAll(leftOut)}`,
  };
  const { code } = await build({ banner, footer: { js: PROGRAM_END } });
  return { code: wrapProgram(code, description, apart), cargo, inputs: sources };
}
