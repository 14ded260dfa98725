import { ClprError, codeOf, messageOf } from './clpr-error.js';

/** Loads an optional peer. `load` holds the plain `require`, so that a bundler can follow it. */
export function loadOptional<Loaded>(user: string, packages: string, load: () => Loaded): Loaded {
  try {
    return load();
  } catch (cause) {
    if (codeOf(cause) !== 'MODULE_NOT_FOUND') throw cause;
    const message = `${user} needs a package that is not installed (${messageOf(cause).split('\n')[0]}). Run: npm install ${packages}`;
    throw new ClprError('CLPR_START_FAILED', message, { cause });
  }
}
