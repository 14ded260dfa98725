import { existsSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, parse, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { BUILD_FORMATS, type BuildFormat } from '../../build/blueprint.js';
import { createProject } from '../../build/project.js';
import { resolvePath } from '../../paths/path.js';
import { escapeControls } from '../escape.js';
import { say } from '../messages.js';
import { output as stdout } from '../output.js';
import { useScriptsClpr } from '../script.js';

interface BuildFlags {
  output: string;
  format: BuildFormat;
  dev?: boolean;
  asset?: string[];
  addon?: string[];
  external?: string[];
}

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** `name=path`, unless a file has that very name. */
function split(given: string): [name: string | undefined, path: string] {
  const at = existsSync(given) ? -1 : given.indexOf('=');
  return at > 0 ? [given.slice(0, at), given.slice(at + 1)] : [undefined, given];
}

/** The names under which readAsset finds it before the build: from the script's folder, and from here. */
function assetNames(script: string, path: string): string[] {
  const names = [relative(dirname(script), path), ...(isAbsolute(path) ? [] : [relative('.', path)])];
  const inside = names.map((name) => name || '.').filter((name) => !/^\.\.(\/|$)/.test(name));
  return inside.length > 0 ? inside : [basename(path)];
}

async function build(script: string, flags: BuildFlags): Promise<void> {
  const { output, format, dev, asset = [], addon = [], external = [] } = flags;
  useScriptsClpr(resolvePath(script), false);
  const filter = (specifier: string): boolean =>
    !external.some((name) => specifier === name || specifier.startsWith(`${name}/`));
  const project = createProject(basename(script)).addFile(script, external.length > 0 ? { filter } : {});
  for (const [name, path] of asset.map(split))
    for (const key of name ? [name] : assetNames(script, path)) project.addAsset(key, path);
  for (const [name, path] of addon.map(split)) project.addAddon(name ?? parse(path).name, path);
  if (output === '-')
    return pipeline(project.generateStream({ format, dev }), stdout.outlet.stream, { end: false });
  await project.generateFile({ output, format, dev });
  say(`Wrote ${escapeControls(output)}, ${(statSync(output).size / 1e6).toFixed(1)} MB.`);
}

export function addBuild(program: Command): void {
  program
    .command('build')
    .description('ship a script, with all that it imports, as one file')
    .argument('<script>', 'JavaScript or TypeScript')
    .requiredOption('-o, --output <file>', 'where to write it; - is stdout')
    .addOption(
      program
        .createOption('--format <name>', 'exe needs no Node to run')
        .choices(BUILD_FORMATS)
        .default('exe'),
    )
    .option('--dev', 'keep source maps, and set isDevBuild')
    .option('--asset <[name=]path>', 'embed a file or a folder, for readAsset(); may be repeated', collect)
    .option('--addon <[name=]path>', 'embed a native addon, imported by that name; may be repeated', collect)
    .option('--external <package>', 'leave this import to be loaded at run time; may be repeated', collect)
    .addHelpText('after', '\nExample:\n  $ clpr build tool.ts -o tool --asset words.txt')
    .action(build);
}
