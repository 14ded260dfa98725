// Many packages work out the path of their native addon as they load, which no bundler can follow.

import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const PACKAGE = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)(?=\/)/;

function addonsIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : addonsIn(path);
    return entry.isFile() && entry.name.endsWith('.node') ? [realpathSync(path)] : [];
  });
}

/** Its own, and those of its optional dependencies, where the builds for each platform often are. */
function addonsOf(folder: string): string[] {
  const manifest = join(folder, 'package.json');
  const { optionalDependencies = {} } = existsSync(manifest)
    ? JSON.parse(readFileSync(manifest, 'utf8'))
    : {};
  const others = Object.keys(optionalDependencies).flatMap((name) => {
    const places = createRequire(manifest).resolve.paths(name) ?? [];
    return places.map((place) => join(place, name)).find(existsSync) ?? [];
  });
  return [folder, ...others].flatMap(addonsIn);
}

/** Returns a warning for each bundled package that has native addons, of which the bundle holds none. */
export function missedAddons(inputs: string[], embedded: Iterable<string>): string[] {
  const held = new Set(embedded);
  const packages = new Map(
    inputs.map((input) => PACKAGE.exec(input) ?? []).map(([folder, name]) => [folder, name]),
  );
  return [...packages].flatMap(([folder, name]) => {
    const addons = folder && name !== 'clpr' && existsSync(folder) ? addonsOf(folder) : [];
    if (addons.length === 0 || addons.some((path) => held.has(path))) return [];
    return (
      `The package "${name}" has a native addon that could not be embedded, as no import names it: ${addons[0]}. ` +
      `If the program needs it, build with --external ${name}, and install that package beside the program.`
    );
  });
}
