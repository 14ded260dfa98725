import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** Spares node-gyp a download where this Node came with its headers. The user's own settings win. */
export function useOwnHeaders() {
  const { env } = process;
  if (env.npm_config_nodedir || env.npm_config_target) return;
  const prefix = resolve(process.execPath, '../..');
  const needed = ['common.gypi', 'node_api.h', 'uv.h'];
  if (needed.every((name) => existsSync(`${prefix}/include/node/${name}`))) env.npm_config_nodedir = prefix;
}
