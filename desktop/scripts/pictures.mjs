// Photographs the real window as it watches real work, for docs/.
// Usage: npm run pictures [-- FOLDER [WIDTH [release|devel]]]

import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { programOf, startMonitor } from '../test/support/monitor.mjs';
import { Scene } from '../test/support/scene.mjs';
import { need } from './needs.mjs';
import { CLI, DESKTOP } from './tree.mjs';

const [folder = join(DESKTOP, '../docs'), width = 640, variant = 'release'] = process.argv.slice(2);

const TASKS = `
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

export async function resize(name) {
  const number = Number(name.match(/\\d+/));
  if (number === 37) throw new Error('Premature end of JPEG file');
  gzipSync(Buffer.alloc(2 ** 22, name));
  await sleep(number === 61 ? 600_000 : 150 + 110 * Math.sin(number / 25));
}

export const report = (seconds) => sleep(seconds * 1000);
`;
const SETTINGS =
  '[Settings]\ngtk-font-name=Cantarell 11\ngtk-decoration-layout=:close\ngtk-enable-animations=false\n';

need('imagemagick', 'fonts-cantarell');
const scene = new Scene();
const cwd = join(scene.home, 'photos');
const write = (path, text) => {
  mkdirSync(join(path, '..'), { recursive: true });
  writeFileSync(path, text);
};
const clpr = (...args) => execFileSync(CLI, args, { cwd, env: scene.env, stdio: 'pipe' }).toString().trim();

function startBatch(count, nameOf, ...args) {
  const list = join(scene.home, `items-${count}`);
  write(list, Array.from({ length: count }, (_, at) => `${nameOf(at + 1)}\n`).join(''));
  scene.start(CLI, [args[0], '--input', list, ...args.slice(1)], { cwd }).stdout.resume();
}

async function photograph(monitor, name) {
  const file = resolve(folder, `monitor-${name}.png`);
  // Without a compositor, GTK draws a border of 5 pixels in place of the shadow.
  const trim = ['-shave', '4x4', '+repage', '-strip', '-quality', '90'];
  execFileSync('import', ['-silent', '-window', await monitor.windowId(), file]);
  execFileSync('convert', [file, ...trim, `PNG24:${file}`]);
}

try {
  write(join(cwd, 'tasks.mjs'), TASKS);
  write(join(scene.home, '.config/gtk-4.0/settings.ini'), SETTINGS);
  const monitor = await startMonitor(scene, { program: programOf(variant), cwd });
  await monitor.shows('No Running Work');
  await monitor.resize(width, 432);
  for (const seconds of ['2', '600']) {
    const id = clpr('start', 'tasks.mjs', 'report', seconds);
    scene.onClose(() => clpr('kill', id));
  }
  startBatch(48, () => 0.2, 'each', '-j2', '--', 'sleep');
  startBatch(
    900,
    (number) => `IMG_${String(number).padStart(4, '0')}.jpg`,
    'run',
    '-j3',
    'tasks.mjs',
    'resize',
  );
  await monitor.shows(/^48 of 48 · took/, /^[3-8]\d\d of 900/);
  await photograph(monitor, 'list');

  await monitor.resize(width, 624);
  await monitor.click(/of 900/);
  await monitor.find('label', /Premature end/);
  await photograph(monitor, 'detail');
} finally {
  await scene.close();
}
