import { ignore } from '../async/abort.js';
import { jobRole } from '../jobs/serve.js';
import { poolRole } from '../pool/serve.js';
import { hostRole } from '../states/serve.js';
import { entryLoaded } from '../worker/loading.js';
import { common, type Mark, mark, thisCopy } from '../worker/mark.js';
import { registered } from '../worker/registry.js';
import { type Role, Runtime } from '../worker/runtime.js';

const ROLES: Record<Mark['role'], (mark: Mark) => Role> = {
  pool: poolRole,
  job: jobRole,
  state: hostRole,
};

function startRuntime(): Runtime | undefined {
  if (!common || common.served) return undefined;
  common.served = true;
  return new Runtime(common.mark, ROLES[common.mark.role](common.mark));
}

/** In a process that clpr started, importing the parent's copy of clpr is what puts it to work. */
export const runtime: Runtime | undefined = mark?.copy === thisCopy ? startRuntime() : undefined;

// A named entry need not import the parent's copy at all. Then the copy that has its actions serves.
if (mark?.foreign && !common?.served)
  entryLoaded().then(() => registered.length > 0 && startRuntime(), ignore);
