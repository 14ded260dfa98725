import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withCli } from './cli.js';
import { until } from './sandbox.js';

/** Fails for "bad...", ends at once for "ok...", and otherwise waits for a file of that name. */
export const COMMAND = [
  'sh',
  '-c',
  'case $0 in bad*) exit 3;; ok*) exit;; esac; until [ -e "$0" ]; do sleep 0.1; done',
];

const MODULE = `
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
export async function work(item) {
  const name = item.name ?? item;
  if (name.startsWith('bad')) throw new RangeError(name + ' is out of range');
  while (name === 'spin' && !existsSync(name));
  while (!name.startsWith('ok') && !existsSync(name)) await sleep(20);
  return name;
}`;

/** A sandbox with a status folder of its own, and work.mjs, whose `work` acts as COMMAND does. */
export function withStatus() {
  const box = withCli();
  const statusFolder = box.path('status');
  const env = { CLPR_MONITOR_DIR: statusFolder };
  box.write('work.mjs', MODULE);
  const begin = (args, input?, more = {}) => box.begin(args, input, { env: { ...env, ...more } });
  const top = (...args) => begin(['top', ...args]).closed;
  const folders = () =>
    (existsSync(statusFolder) ? readdirSync(statusFolder) : []).map((name) => join(statusFolder, name));
  const read = (folder) => {
    try {
      return { folder, ...JSON.parse(readFileSync(join(folder, 'status.json'), 'utf8')) };
    } catch {
      return undefined;
    }
  };
  return {
    ...box,
    env,
    statusFolder,
    begin,
    top,
    folders,
    each: (items, ...flags) =>
      begin(['each', '-q', '-j2', ...flags, '--', ...COMMAND], `${items.join('\n')}\n`),
    program: (source, more = {}) => box.start(source, { env: { ...env, ...more } }),
    published: (check = (_) => true) =>
      until(() =>
        folders()
          .map(read)
          .find((status) => status && check(status)),
      ),
    /** Puts a status, or any text, where viewers look. */
    plant(name, content) {
      mkdirSync(join(statusFolder, name), { recursive: true, mode: 0o700 });
      const text = typeof content === 'string' ? content : JSON.stringify({ ...content, folder: undefined });
      writeFileSync(join(statusFolder, name, 'status.json'), text);
      return join(statusFolder, name);
    },
  };
}
