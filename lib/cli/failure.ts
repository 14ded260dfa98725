import { ClprError, show } from '../errors/clpr-error.js';
import { withFlags } from './messages.js';

/** One line for what an action threw, or for how clpr ended it. */
export function describeThrown(reason: unknown): string {
  if (reason instanceof ClprError) return `${reason.code}: ${withFlags(reason.message)}`;
  return reason instanceof Error ? `${reason.name}: ${reason.message}` : `it threw ${show(reason)}`;
}
