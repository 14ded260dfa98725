// Draws docs/top.svg from the real `clpr top`, on a pseudo-terminal, as it watches real work.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import xterm from '@xterm/headless';

const [ROWS, COLUMNS] = [14, 100];
const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 19, 14];
const [INK, PAPER] = ['#deddda', '#1e1e1e'];
const TASKS = `
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

export async function resize(name) {
  const number = Number(name.match(/\\d+/));
  if (number % 90 === 37) throw new Error('Premature end of JPEG file');
  gzipSync(Buffer.alloc(2 ** 21, name));
  await sleep(number === 61 ? 600_000 : 130 + 110 * Math.sin(number / 25));
}

export const report = () => sleep(600_000);
`;

const inRepository = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const CLI = inRepository('dist/cli.js');
const home = realpathSync(mkdtempSync(`${tmpdir()}/clpr-picture-`));
const options = {
  cwd: `${home}/photos`,
  env: { ...process.env, HOME: home, CLPR_MONITOR_DIR: `${home}/status`, TERM: 'xterm' },
};
const clpr = (...args) =>
  execFileSync(process.execPath, [CLI, ...args], options)
    .toString()
    .trim();

function startBatch(count, nameOf, command, ...args) {
  const list = `${home}/${count}.txt`;
  writeFileSync(list, Array.from({ length: count }, (_, at) => `${nameOf(at + 1)}\n`).join(''));
  return spawn(process.execPath, [CLI, command, '--input', list, ...args], { ...options, stdio: 'ignore' });
}

/** Each word is placed by itself, so the columns line up in any font. */
function drawRow(line, row) {
  const words = [...line.translateToString().matchAll(/\S+/g)].map(({ 0: word, index }) => {
    const text = word.replace(/[<&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
    return `<tspan x="${(MARGIN + index * CELL_WIDTH).toFixed(1)}">${text}</tspan>`;
  });
  const first = line.getCell(0);
  const top = MARGIN + row * CELL_HEIGHT;
  const look = `fill="${first.isInverse() ? PAPER : INK}"${first.isBold() ? ' font-weight="bold"' : ''}${first.isDim() ? ' opacity=".6"' : ''}`;
  const band = `<rect x="${MARGIN}" y="${top}" width="${COLUMNS * CELL_WIDTH}" height="${CELL_HEIGHT}" fill="${INK}"/>`;
  return `${first.isInverse() ? band : ''}<text y="${top + 14}" ${look}>${words.join('')}</text>\n`;
}

function draw({ active }) {
  const size = `width="${COLUMNS * CELL_WIDTH + 2 * MARGIN}" height="${ROWS * CELL_HEIGHT + 2 * MARGIN}"`;
  const rows = Array.from({ length: ROWS }, (_, row) => drawRow(active.getLine(row), row));
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="DejaVu Sans Mono, Menlo, monospace" font-size="14">
<rect ${size} rx="8" fill="${PAPER}"/>\n${rows.join('')}</svg>\n`;
}

mkdirSync(options.cwd);
writeFileSync(`${options.cwd}/tasks.mjs`, TASKS);
const job = clpr('start', 'tasks.mjs', 'report');
const photo = (number) => `IMG_${String(number).padStart(4, '0')}.jpg`;
const children = [startBatch(900, photo, 'run', '-j4', 'tasks.mjs', 'resize')];
try {
  await sleep(5000);
  children.push(startBatch(120, () => 0.3, 'each', '-j2', '--', 'sleep'));
  const top = spawn(
    'python3',
    [inRepository('test/support/terminal.py'), process.execPath, CLI, 'top'],
    options,
  );
  children.push(top);
  const emulator = new xterm.Terminal({ rows: ROWS, cols: COLUMNS, allowProposedApi: true });
  top.stdout.on('data', (text) => emulator.write(text));
  await once(top.stdout, 'data');
  top.stdin.write(`\0${ROWS},${COLUMNS};`);
  await sleep(12_500);
  writeFileSync(inRepository('docs/top.svg'), draw(emulator.buffer));
} finally {
  clpr('kill', job);
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
  rmSync(home, { recursive: true });
}
