/** The kinds of failure that clpr reports, as the `code` of a `ClprError`. */
export type ClprErrorCode =
  | 'CLPR_INVALID_ARGUMENT'
  | 'CLPR_DUPLICATE_ACTION'
  | 'CLPR_UNKNOWN_ACTION'
  | 'CLPR_START_FAILED'
  | 'CLPR_TIMEOUT'
  | 'CLPR_KILLED'
  | 'CLPR_CRASHED'
  | 'CLPR_MEMORY_LIMIT'
  | 'CLPR_SERIALIZATION'
  | 'CLPR_LIMIT'
  | 'CLPR_CLOSED'
  | 'CLPR_COMMAND_FAILED'
  | 'CLPR_BAD_DATA'
  | 'CLPR_UNKNOWN_STATE'
  | 'CLPR_AMBIGUOUS_NAME'
  | 'CLPR_CONCURRENT_ACCESS'
  | 'CLPR_INTERRUPTED'
  | 'CLPR_STATE_RESULT';

/** The fields that a `ClprError` may be given. */
export interface ErrorDetails {
  /** The error that led to this one. */
  cause?: unknown;
  /** The name of the action that failed. */
  action?: string;
  /** The id of the process that the failure is about. */
  pid?: number;
  /** The code with which that process exited. */
  exitCode?: number;
  /** The signal that ended that process. */
  signal?: NodeJS.Signals;
}

/**
 * Every failure that clpr itself reports. Test its `code`, as messages may be reworded. What an action
 * throws, and the reason of an abort, are passed on without being wrapped in one.
 * @example
 * try {
 *   await exec(['make']);
 * } catch (error) {
 *   if (error instanceof ClprError) console.error(error.code, error.stderr);
 * }
 */
export class ClprError extends Error {
  /** The kind of failure. */
  readonly code: ClprErrorCode;
  /** The name of the action that failed, if the failure is about one. */
  declare readonly action?: string;
  /** The id of the process that failed, or of the holder of a lock that was not obtained. */
  declare readonly pid?: number;
  /** The code with which the process exited, if it did. */
  declare readonly exitCode?: number;
  /** The signal that ended the process, if one did. */
  declare readonly signal?: NodeJS.Signals;
  /**
   * What a command of `exec` or `pipeline` had written to stdout. It is a Buffer with `encoding: 'buffer'`.
   */
  declare readonly stdout?: string | Buffer;
  /**
   * What a command of `exec` or `pipeline` had written to stderr. It is a Buffer with `encoding: 'buffer'`.
   */
  declare readonly stderr?: string | Buffer;

  /**
   * Makes an error as clpr does, for instance for a mock in a test.
   * @example throw new ClprError('CLPR_TIMEOUT', 'The mock timed out.', { action: 'resize' });
   */
  constructor(code: ClprErrorCode, message: string, { cause, ...fields }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(
      this,
      Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)),
    );
  }
}
Object.defineProperty(ClprError.prototype, 'name', {
  value: 'ClprError',
  writable: true,
  configurable: true,
});

/** A hidden field of the errors that `wrongCall` makes. */
export const WRONG_CALL = 'wrongCall';

/** For an action that was called in a way that it cannot serve. No retry follows. */
export function wrongCall(message: string, action: string): ClprError {
  const error = new ClprError('CLPR_INVALID_ARGUMENT', message, { action });
  return Object.defineProperty(error, WRONG_CALL, { value: true });
}

export function messageOf(error: unknown): string {
  const message = (error as Error | undefined)?.message;
  return typeof message === 'string' ? message : show(error);
}

/** The errno name of a system error, or the code of any other. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** A short, one-line form of a value, for messages. */
export function show(value: unknown): string {
  const options = { depth: 0, maxArrayLength: 5, maxStringLength: 80, breakLength: Number.POSITIVE_INFINITY };
  return process.getBuiltinModule('node:util').inspect(value, options);
}

/** V8 gives it no code. */
export function isStackOverflow(error: unknown): boolean {
  return /call stack/.test(messageOf(error));
}
