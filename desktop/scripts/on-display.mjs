// Runs Node with these arguments on a display and a session bus of its own, away from the user's desktop.

import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from '../../scripts/checkout.mjs';
import { need } from './needs.mjs';
import { buildTree, DESKTOP } from './tree.mjs';

need('gjs', 'gir1.2-adw-1', 'gettext', 'xvfb', 'xauth', 'dbus', 'xdotool', 'at-spi2-core', 'locales');
process.chdir(join(DESKTOP, '..'));
run(process.execPath, 'scripts/setup.mjs');
await buildTree();
await buildTree({ devel: true });

const home = mkdtempSync(join(tmpdir(), 'clpr-monitor-'));
mkdirSync(join(home, 'run'), { mode: 0o700 });
const { status } = spawnSync(
  'xvfb-run',
  [
    '-a',
    '-s',
    '-screen 0 1280x1024x24 -noreset',
    'dbus-run-session',
    '--',
    process.execPath,
    ...process.argv.slice(2),
  ],
  {
    cwd: DESKTOP,
    stdio: 'inherit',
    env: {
      PATH: process.env.PATH,
      PATIENCE: process.env.PATIENCE,
      HOME: home,
      XDG_RUNTIME_DIR: join(home, 'run'),
      LANG: 'C.UTF-8',
      GDK_BACKEND: 'x11',
      GSK_RENDERER: 'cairo',
      GSETTINGS_BACKEND: 'memory',
      GIO_USE_VFS: 'local',
      ADW_DISABLE_PORTAL: '1',
    },
  },
);
rmSync(home, { recursive: true, force: true });
process.exit(status ?? 1);
