import { spawnSync } from 'node:child_process';

const typelib = (name, version, check = '') => [
  'gjs',
  '-c',
  `imports.gi.versions.${name} = '${version}'; const library = imports.gi.${name}; ${check}`,
];

/** For each Debian package, a command that succeeds if it is there. */
const PROBES = {
  gjs: ['gjs', '--version'],
  'gir1.2-adw-1': typelib('Adw', '1', "if (library.MINOR_VERSION < 2) throw new Error('too old');"),
  gettext: ['msgfmt', '--version'],
  xvfb: ['xvfb-run', '--help'],
  xauth: ['xauth', '-V'],
  dbus: ['dbus-run-session', '--version'],
  xdotool: ['sh', '-c', 'command -v xdotool'],
  'gir1.2-atspi-2.0': typelib('Atspi', '2.0'),
};

/** Ends the process with advice if one of these packages is missing. */
export function need(...packages) {
  const missing = packages.filter((name) => {
    const [program, ...args] = PROBES[name];
    return spawnSync(program, args, { stdio: 'ignore' }).status !== 0;
  });
  if (missing.length === 0) return;
  console.error(
    'Some packages are missing. The monitor needs libadwaita 1.2 or later. On Debian or Ubuntu, run:\n' +
      `  sudo apt install ${missing.join(' ')}`,
  );
  process.exit(1);
}
