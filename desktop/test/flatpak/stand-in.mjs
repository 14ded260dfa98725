// Installs a stand-in for GNOME's runtime and SDK, made of this Debian system's own packages.

import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGES = [
  ...['gjs', 'gir1.2-adw-1', 'librsvg2-common', 'adwaita-icon-theme', 'fonts-dejavu-core', 'xkb-data'],
  // For flatpak-builder, which runs a shell and composes AppStream data in the SDK.
  ...['dash', 'bash', 'coreutils', 'libc-bin', 'appstream-util'],
];
/** What those packages' installation made, and so no package lists. */
const GENERATED = ['/usr/share/mime', '/usr/share/glib-2.0/schemas/gschemas.compiled'];

const lines = (program, ...args) =>
  execFileSync(program, args, { encoding: 'utf8', maxBuffer: 2 ** 28 }).split('\n');

function installedClosure() {
  const installed = new Set(lines('dpkg-query', '-W', '-f', '$' + '{Package}\n'));
  const kinds = ['recommends', 'suggests', 'conflicts', 'breaks', 'replaces', 'enhances'].map(
    (kind) => `--no-${kind}`,
  );
  const names = lines('apt-cache', 'depends', '--recurse', '--installed', ...kinds, ...PACKAGES);
  return names.filter((name) => name && installed.has(name));
}

function copyFiles(usr) {
  const paths = lines('dpkg-query', '-L', ...installedClosure()).filter((path) =>
    /^(\/usr)?\/(bin|sbin|lib|lib64|share(?!\/(doc|man|locale)\/))\/|^\/etc\/fonts\//.test(path),
  );
  const files = paths.filter((path) => existsSync(path) && !lstatSync(path).isDirectory());
  const loaders = files
    .find((path) => path.includes('/2.10.0/loaders/'))
    .replace(/loaders\/.*/, 'loaders.cache');
  for (const path of new Set([...files, ...GENERATED, loaders]))
    cpSync(path, join(usr, path.replace(/^\/usr/, '')), {
      recursive: true,
      verbatimSymlinks: true,
      force: false,
    });
}

/** It goes in the per-user installation, so HOME should be a temporary folder. */
export function installStandIn(folder, { runtime, sdk, 'runtime-version': version }) {
  const [tree, repo] = [join(folder, 'tree'), join(folder, 'repo')];
  mkdirSync(join(tree, 'files'), { recursive: true });
  copyFiles(join(tree, 'usr'));
  for (const name of [runtime, sdk]) {
    writeFileSync(join(tree, 'metadata'), `[Runtime]\nname=${name}\n`);
    lines('flatpak', 'build-export', '--runtime', '--disable-fsync', repo, tree, version);
  }
  lines('flatpak', 'remote-add', '--user', '--no-gpg-verify', 'stand-in', repo);
  lines('flatpak', 'install', '--user', '--noninteractive', 'stand-in', runtime, sdk);
}
