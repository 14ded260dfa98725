// Builds the files to install, as bin/ and share/ of a prefix.

import { chmodSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installPackages, run } from '../../scripts/checkout.mjs';

export const DESKTOP = join(import.meta.dirname, '..');
export const CLI = join(DESKTOP, '../dist/cli.js');
/** `.local` is reserved, so the id claims nobody's domain. */
const ID = 'local.clpr.Monitor';

const source = (path) => join(DESKTOP, path);

export function languages() {
  return readFileSync(source('po/LINGUAS'), 'utf8').trim().split(/\s+/);
}

async function bundle(outfile, build) {
  // Only now, as it may just have been installed.
  const esbuild = await import('esbuild');
  await esbuild.build({
    absWorkingDir: DESKTOP,
    entryPoints: ['src/main.ts'],
    outfile,
    bundle: true,
    format: 'esm',
    // The engine of GJS 1.74.
    target: 'firefox102',
    external: ['gi://*', 'gettext', 'system', 'cairo'],
    banner: { js: '#!/usr/bin/env -S gjs -m' },
    define: { BUILD: JSON.stringify(build) },
  });
  chmodSync(outfile, 0o755);
}

/** Returns the application's id, its prefix and its program. */
export async function buildTree({ devel = false } = {}) {
  const before = process.cwd();
  process.chdir(DESKTOP);
  installPackages();
  process.chdir(before);

  const id = devel ? `${ID}.Devel` : ID;
  const prefix = source(`dist/${devel ? 'devel' : 'release'}`);
  const target = (path) => {
    mkdirSync(dirname(join(prefix, path)), { recursive: true });
    return join(prefix, path);
  };
  const translate = (kind, template, path) => {
    // msgfmt tells the format by the template's name.
    const filled = target(`${path}.in`);
    writeFileSync(filled, readFileSync(source(template), 'utf8').replaceAll('@ID@', id));
    run('msgfmt', kind, '--template', filled, '-d', source('po'), '-o', target(path));
    rmSync(filled);
  };

  rmSync(prefix, { recursive: true, force: true });
  const program = target('bin/clpr-monitor');
  const { version } = JSON.parse(readFileSync(source('package.json'), 'utf8'));
  await bundle(program, { id, version, devel });
  for (const language of languages()) {
    const catalog = target(`share/locale/${language}/LC_MESSAGES/clpr-monitor.mo`);
    run('msgfmt', '--check-format', '-o', catalog, source(`po/${language}.po`));
  }
  translate('--desktop', 'data/monitor.desktop.in', `share/applications/${id}.desktop`);
  translate('--xml', 'data/monitor.metainfo.xml.in', `share/metainfo/${id}.metainfo.xml`);
  cpSync(source('data/icon.svg'), target(`share/icons/hicolor/scalable/apps/${id}.svg`));
  cpSync(source('data/icon-symbolic.svg'), target(`share/icons/hicolor/symbolic/apps/${id}-symbolic.svg`));
  return { id, prefix, program };
}
