// Builds the monitor and starts it from the clone. --devel picks the development variant.

import { spawn } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { run } from '../../scripts/checkout.mjs';
import { need } from './needs.mjs';
import { buildTree, CLI, DESKTOP } from './tree.mjs';

need('gjs', 'gir1.2-adw-1', 'gettext');
// npm runs this in the package's folder, but job folders are relative to the user's.
const cwd = process.env.INIT_CWD ?? process.cwd();
const args = process.argv.slice(2);

// The monitor stops jobs with the clpr on its PATH, which here is the clone's.
process.chdir(join(DESKTOP, '..'));
run(process.execPath, 'scripts/setup.mjs');
const commands = join(DESKTOP, 'dist/commands');
rmSync(commands, { recursive: true, force: true });
mkdirSync(commands, { recursive: true });
symlinkSync(CLI, join(commands, 'clpr'));

const { program } = await buildTree({ devel: args.includes('--devel') });
const monitor = spawn(
  program,
  args.filter((arg) => arg !== '--devel'),
  {
    cwd,
    stdio: 'inherit',
    // GNOME's own notification service ignores an application whose desktop entry is not installed.
    env: { GNOTIFICATION_BACKEND: 'freedesktop', ...process.env, PATH: `${commands}:${process.env.PATH}` },
  },
);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => monitor.kill(signal));
monitor.on('exit', (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
