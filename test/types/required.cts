import clpr = require('clpr');

import { typeOf } from './exact.cjs';

const action = clpr
  .newOrchestrator()
  .addAction({ name: 'size', callback: async (text: string) => text.length });
typeOf(action.run('a')).is<Promise<number>>(true);
