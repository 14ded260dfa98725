import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { onTestFinished } from 'vitest';

/** Gathers clpr's events until the test ends. `extra` gives further fields for each. */
export function recordEvents(extra = () => ({})) {
  const events = [];
  for (const kind of ['start', 'end']) {
    const listener = (message) => events.push({ kind, ...message, ...extra() });
    subscribe(`clpr:task:${kind}`, listener);
    onTestFinished(() => void unsubscribe(`clpr:task:${kind}`, listener));
  }
  return events;
}
