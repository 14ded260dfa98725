import { ClprError, type ErrorDetails } from '../errors/clpr-error.js';

/** Fresh memory fills at a few gigabytes a second, so this bounds the overshoot to tens of megabytes. */
const POLL_INTERVAL = 10;

/** Calls `onExcess` once `measure` passes the limit. Gives the function that stops watching. */
export function watchMemory(
  limit: number,
  measure: () => number,
  onExcess: (bytes: number) => void,
  interval = POLL_INTERVAL,
): () => void {
  const timer = setInterval(() => {
    const bytes = measure();
    if (bytes <= limit) return;
    clearInterval(timer);
    onExcess(bytes);
  }, interval).unref();
  return () => clearInterval(timer);
}

export function memoryError(
  subject: string,
  bytes: number | undefined,
  limit: number,
  details: ErrorDetails,
): ClprError {
  const mebibytes = (count: number): string => `${(count / 2 ** 20).toFixed(1)} MiB`;
  return new ClprError(
    'CLPR_MEMORY_LIMIT',
    `${subject} held ${bytes === undefined ? 'too much' : mebibytes(bytes)}, and "maxMemory" allows ${mebibytes(limit)}. ` +
      'The limit counts the whole process. Raise it, or work on smaller pieces.',
    details,
  );
}
