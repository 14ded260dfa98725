// Ends a socket on which Redis has stopped answering, so that ioredis connects anew and sends its commands again.
// A proxy or a firewall that forgets a connection closes nothing, and TCP takes a quarter of an hour to notice.

import type { Socket } from 'node:net';
import type { Redis } from 'ioredis';
import { Timer } from '../async/timer.js';

const CHECK_INTERVAL = 250;
/** Silence is normal for these, and BullMQ replaces the connection when one outlasts its time. */
const BLOCKING = /^(xread|bzpopmin)$/;

/** How often each command has cost a socket. It gets twice as long each time, since it may only be slow. */
const strikes = new WeakMap<object, number>();

export class Silence extends Error {}

/** Changes when bytes arrive, and as a long write leaves. A write that the kernel only buffers does not count. */
function trafficOf(socket: Socket): string {
  // Under TLS the socket's own handle is the parent.
  const handle = Reflect.get(socket, '_handle');
  return `${socket.bytesRead} ${(handle?._parent ?? handle)?.writeQueueSize}`;
}

/** Time is counted in checks and not by the clock, as this process may have been too busy to hear. */
export function watchForSilence(client: Redis, socket: Socket, patience: number): void {
  let traffic = '';
  let silence = 0;
  const timer = Timer.every(CHECK_INTERVAL, () => {
    if (socket.destroyed) return timer.cancel();
    const command = client.commandQueue.peekFront()?.command;
    const before = traffic;
    traffic = trafficOf(socket);
    const isOwed = command && !BLOCKING.test(command.name) && /^(connect|ready)$/.test(client.status);
    silence = isOwed && socket.writable && traffic === before ? silence + CHECK_INTERVAL : 0;
    if (!command) return;
    const count = strikes.get(command) ?? 0;
    if (silence < patience * 2 ** count) return;
    strikes.set(command, count + 1);
    socket.destroy(new Silence(`no answer in ${silence} ms`));
  }).unref();
}
