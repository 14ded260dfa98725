import { check, rule } from '../errors/check.js';

/** A signal's name, such as `SIGTERM`, or its number. */
export type Signal = NodeJS.Signals | number;

// The same on Linux and macOS, and the only ones most programs need. node:os costs a module load.
export const SIGKILL = 9;
export const SIGTERM = 15;

function numbers(): Record<string, number> {
  return process.getBuiltinModule('node:os').constants.signals;
}

const aProcessSignal = rule('a signal name such as "SIGTERM", or its number', (value) =>
  typeof value === 'string'
    ? Object.hasOwn(numbers(), value)
    : Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 64,
);

export function signalNumber(signal: Signal): number {
  check('The signal', signal, aProcessSignal);
  return typeof signal === 'number' ? signal : numbers()[signal];
}

export function signalName(number: number): NodeJS.Signals {
  const known = Object.entries(numbers()).find(([, value]) => value === number);
  return (known?.[0] ?? `SIG${number}`) as NodeJS.Signals;
}
