// Finds out whether a queue can make progress. A Redis that is full or read-only still answers PING.
// Each script has one of the queue's keys, which takes it to the right node of a cluster.

import type { Connection } from './connection.js';

/** In milliseconds. A worker writes its note again each second, for as long as it is refused. */
const NOTE_LIFE = 3000;

// A worker's note counts only if tasks could run, and no worker without a note is running one.
const PROBE = `
local queue = ARGV[1]
redis.call('SET', KEYS[1], '', 'PX', 1)
local note = redis.call('GET', queue .. 'refusal')
if not note then return false end
local due = redis.call('EXISTS', queue .. 'wait', queue .. 'prioritized', queue .. 'active')
if due == 0 and redis.call('EXISTS', queue .. 'delayed') == 1 then return false end
for _, id in ipairs(redis.call('LRANGE', queue .. 'active', 0, 999)) do
  local token = redis.call('GET', queue .. id .. ':lock')
  if token and not redis.call('GET', queue .. 'refusal:' .. token:match('^[^:]*')) then return false end
end
return note`;

const NOTE = `
redis.call('SET', KEYS[1], ARGV[1], 'PX', ${NOTE_LIFE})
redis.call('SET', KEYS[1] .. ':' .. ARGV[2], '', 'PX', ${NOTE_LIFE})`;

/** Rejects if Redis refuses a write. Returns Redis's words if it refuses the workers instead. */
export async function probe({ client, keyPrefix }: Connection): Promise<string | undefined> {
  const note = await client.eval(PROBE, 1, `${keyPrefix}probe`, keyPrefix);
  return typeof note === 'string' ? note : undefined;
}

/** Tells the callers what Redis says to this worker. */
export async function leaveNote(
  { client, keyPrefix }: Connection,
  workerId: string,
  words: string,
): Promise<void> {
  await client.eval(NOTE, 1, `${keyPrefix}refusal`, words, workerId);
}

/** Milliseconds since 1970 on the queue's server. Rejects if the user may not run scripts on the queue's keys. */
export async function serverTime({ client, keyPrefix }: Connection): Promise<number> {
  const time = await client.eval("return redis.call('TIME')", 1, `${keyPrefix}probe`);
  const [seconds, microseconds] = (time as string[]).map(Number);
  return seconds * 1000 + Math.floor(microseconds / 1000);
}
