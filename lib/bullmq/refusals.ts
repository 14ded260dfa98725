// Tells Redis's errors apart.

import { codeOf, messageOf } from '../errors/clpr-error.js';

/** What Redis or the socket said, without the wrappers that ioredis and Node put round it. */
export function wordsOf(error: unknown): string {
  const { lastNodeError, errors } = Object(error);
  const inner = lastNodeError ?? errors?.[0];
  if (inner) return wordsOf(inner);
  return (messageOf(error) || String(codeOf(error)))
    .replace(/^Too many Cluster redirections\. Last error: \w*Error: /, '')
    .replace(/, with args beginning with.*| script: [\da-f]{40}.*/s, '')
    .replace(/\.$/, '');
}

/** Redis answered with an error, as opposed to not answering. */
export function isRefusal(error: unknown): boolean {
  const { name, lastNodeError } = Object(error);
  return name === 'ReplyError' || lastNodeError?.name === 'ReplyError' || /ReplyError/.test(messageOf(error));
}

/** The command failed because of Redis or the way to it, so it may work when it is sent again. */
export function isWorthRepeating(error: unknown): boolean {
  return (
    isRefusal(error) ||
    /^(Too many Cluster|Connection is closed|Command (timed out|aborted))/.test(messageOf(error))
  );
}

/** The user or the password is at fault. */
export function isDenial(error: unknown): boolean {
  return /\b(NOPERM|WRONGPASS|NOAUTH)\b|invalid password/.test(wordsOf(error)) || isDenialInScript(error);
}

/** A command inside a script was denied. Redis does not undo what the script had done by then. */
export function isDenialInScript(error: unknown): boolean {
  return /user executing the script|ACL failure in script/.test(wordsOf(error));
}

/** A state that Redis leaves by itself, or when its load drops. */
export function isTemporary(error: unknown): boolean {
  return /\b(LOADING|BUSY|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|READONLY|OOM|MISCONF|NOREPLICAS)\b|max number of clients/.test(
    wordsOf(error),
  );
}

export function adviceFor(error: unknown): string {
  if (isDenial(error)) return 'Check the user, its password and its permissions.';
  if (/CROSSSLOT/.test(wordsOf(error)))
    return 'Give the callers and the workers a prefix in braces, such as "{clpr}".';
  if (isRefusal(error)) return 'Check the state of that server.';
  return 'Check that it runs, and the address, the password and rediss://.';
}
