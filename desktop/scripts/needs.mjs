import { spawnSync } from 'node:child_process';

const ADWAITA = `imports.gi.versions.Adw = '1'; if (imports.gi.Adw.MINOR_VERSION < 2) throw new Error('too old');`;

/** For each Debian package, a command that succeeds if it is there. */
const PROBES = {
  gjs: ['gjs', '--version'],
  'gir1.2-adw-1': ['gjs', '-c', ADWAITA],
  gettext: ['msgfmt', '--version'],
  xvfb: ['xvfb-run', '--help'],
  xauth: ['xauth', '-V'],
  dbus: ['dbus-run-session', '--version'],
  xdotool: ['sh', '-c', 'command -v xdotool'],
  'at-spi2-core': ['test', '-e', '/usr/share/dbus-1/services/org.a11y.Bus.service'],
  imagemagick: ['convert', '-version'],
  'fonts-cantarell': ['fc-list', '--quiet', 'Cantarell'],
  locales: ['test', '-e', '/usr/share/i18n/locales/de_DE'],
};

/** Ends the process with advice if one of these packages is missing. */
export function need(...packages) {
  const missing = packages.filter((name) => {
    const [program, ...args] = PROBES[name];
    return spawnSync(program, args, { stdio: 'ignore' }).status !== 0;
  });
  if (missing.length === 0) return;
  console.error(
    'Some packages are missing or too old. On Debian or Ubuntu, run:\n' +
      `  sudo apt install ${missing.join(' ')}`,
  );
  process.exit(1);
}
