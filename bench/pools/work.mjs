import { createRequire } from 'node:module';

export const { add, echo, pid, crunch, busy } = createRequire(import.meta.url)('./work.cjs');
