import { createRequire } from 'node:module';

export const { add, addAll, gzip, touch, echo, pid, crunch, busy } = createRequire(import.meta.url)(
  './work.cjs',
);
