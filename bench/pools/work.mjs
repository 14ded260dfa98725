import { createRequire } from 'node:module';

export const { add, addAll, gzip, touch, echo, pid, crunch, busy, numbers } = createRequire(import.meta.url)(
  './work.cjs',
);
