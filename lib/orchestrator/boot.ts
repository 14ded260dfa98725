import { jobRole } from '../jobs/serve.js';
import { poolRole } from '../pool/serve.js';
import { hostRole } from '../states/serve.js';
import { type Mark, mark } from '../worker/mark.js';
import { type Role, Runtime } from '../worker/runtime.js';

const ROLES: Record<Mark['role'], (mark: Mark) => Role> = {
  pool: poolRole,
  job: jobRole,
  state: hostRole,
};

/** In a process that clpr started, importing clpr is what puts it to work. */
export const runtime: Runtime | undefined = mark && new Runtime(mark, ROLES[mark.role](mark));
