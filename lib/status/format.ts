// What running work publishes: see docs/formats.md. The desktop monitor bundles this file, so it imports nothing.

export const STATUS_FORMAT = 1;
export const STATUS_FILE = 'status.json';
/** Empty until the work ends. A viewer that holds it open can read the last status after the folder has gone. */
export const FINAL_FILE = 'final.json';
/** A viewer makes this file, and the process then interrupts itself. So no viewer ever signals a pid. */
export const STOP_FILE = 'stop';
/** The next status, before it is renamed into place. */
export const DRAFT_FILE = 'draft';
/** No publisher writes more, so a viewer need not read more. */
export const LARGEST_STATUS = 4 * 2 ** 20;
/** With no update for this many milliseconds, a live process is suspended or its event loop is blocked. */
export const SILENT_AFTER = 3000;
/** Where a viewer cannot see the process, it takes a status this old for a dead one's. */
export const STALE_AFTER = 60_000;

export interface RunningTask {
  action: string;
  /** The start of its arguments, or its command. */
  item: string;
  attempt: number;
  /** Milliseconds so far. */
  duration: number;
  /** Its id, if it is a job. */
  job?: string;
}

export interface WorkerStatus {
  pid: number;
  /** Percent of one core, with its descendants. */
  cpu?: number;
  /** Resident bytes, with its descendants. */
  memory?: number;
  /** Longest first. None if it is idle. */
  tasks: RunningTask[];
}

export interface Failure {
  action: string;
  item: string;
  message: string;
  /** Milliseconds since 1970. */
  time: number;
}

export interface Status {
  pid: number;
  name: string;
  /** A batch has an end. A pool is an orchestrator, which takes tasks and jobs until it closes. */
  kind: 'batch' | 'pool';
  cwd: string;
  /** With `pid`, these tell the process from any other. `namespace` is its pid namespace, or '' if there are none. */
  process: { started: number; boot: string; namespace: string };
  /** Both are milliseconds since 1970. */
  startedAt: number;
  updatedAt: number;
  completed: number;
  failed: number;
  running: number;
  /** It may be an estimate. */
  total?: number;
  /** Tasks that ended each second, lately. */
  rate: number;
  /** The rate at each of the last seconds, oldest first. */
  rates: number[];
  /** Milliseconds. */
  timeLeft?: number;
  /** It has seen a request to stop. */
  stopping: boolean;
  workers: WorkerStatus[];
  /** The latest, oldest first. */
  failures: Failure[];
}

type Check = (value: unknown) => boolean;

const text: Check = (value) => typeof value === 'string';
const amount: Check = (value) => typeof value === 'number' && value >= 0 && value <= 8e15;
const optional = (check: Check): Check => {
  return (value) => value === undefined || check(value);
};
const listOf = (check: Check): Check => {
  return (value) => Array.isArray(value) && value.every(check);
};
const shaped = <Shape>(fields: Record<keyof Shape, Check>): Check => {
  const checks: [string, Check][] = Object.entries(fields);
  return (value) =>
    value instanceof Object && checks.every(([name, check]) => check(Reflect.get(value, name)));
};

const isStatus = shaped<Status>({
  pid: (value) => Number.isInteger(value) && (value as number) > 0 && (value as number) < 2 ** 31,
  name: text,
  kind: (value) => value === 'batch' || value === 'pool',
  cwd: text,
  process: shaped<Status['process']>({ started: amount, boot: text, namespace: text }),
  startedAt: amount,
  updatedAt: amount,
  completed: amount,
  failed: amount,
  running: amount,
  total: optional(amount),
  rate: amount,
  rates: listOf(amount),
  timeLeft: optional(amount),
  stopping: (value) => typeof value === 'boolean',
  workers: listOf(
    shaped<WorkerStatus>({
      pid: amount,
      cpu: optional(amount),
      memory: optional(amount),
      tasks: listOf(
        shaped<RunningTask>({
          action: text,
          item: text,
          attempt: amount,
          duration: amount,
          job: optional(text),
        }),
      ),
    }),
  ),
  failures: listOf(shaped<Failure>({ action: text, item: text, message: text, time: amount })),
});

export function statusText(status: Status): string {
  return `${JSON.stringify({ clpr: 'status', format: STATUS_FORMAT, ...status })}\n`;
}

export function parseStatus(content: string): Status | 'damaged' | 'too new' {
  try {
    const { clpr, format, ...status } = JSON.parse(content);
    // This throws for a field nested too deeply to print.
    JSON.stringify(status);
    if (clpr === 'status' && format > STATUS_FORMAT) return 'too new';
    return clpr === 'status' && format === STATUS_FORMAT && isStatus(status) ? status : 'damaged';
  } catch {
    return 'damaged';
  }
}

/**
 * The folders that may hold status, best first. Work publishes in the first that it can use, and viewers read all.
 * TMPDIR plays no part, since a batch often has another than its viewer.
 */
export function statusFolders(variable: (name: string) => string | undefined, user: number): string[] {
  const [chosen, runtime] = [variable('CLPR_MONITOR_DIR'), variable('XDG_RUNTIME_DIR')];
  if (chosen) return [chosen];
  return [`${runtime?.startsWith('/') ? runtime : `/run/user/${user}`}/clpr`, `/tmp/clpr-status-${user}`];
}
