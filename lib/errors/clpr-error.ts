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

export interface ErrorDetails {
  cause?: unknown;
  action?: string;
  pid?: number;
  exitCode?: number;
  signal?: NodeJS.Signals;
}

/** Every failure that clpr itself reports. `code` tells the kind; messages may be reworded. */
export class ClprError extends Error {
  readonly code: ClprErrorCode;
  declare readonly action?: string;
  declare readonly pid?: number;
  declare readonly exitCode?: number;
  declare readonly signal?: NodeJS.Signals;
  /** What a command had written: text, or a Buffer with `encoding: 'buffer'`. */
  declare readonly stdout?: string | Buffer;
  declare readonly stderr?: string | Buffer;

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
