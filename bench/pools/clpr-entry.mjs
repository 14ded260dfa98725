import { newOrchestrator } from 'clpr';
import * as work from './work.mjs';

export function create(options) {
  const clpr = newOrchestrator({ entry: import.meta.url, name: 'bench', ...options });
  const actions = {};
  for (const [name, callback] of Object.entries(work)) actions[name] = clpr.addAction({ name, callback });
  return { clpr, actions };
}

if (process.argv[1] === import.meta.filename) create();
