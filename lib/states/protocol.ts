// Three kinds of process talk about states:
//
//   a client    any process with a handle. It asks the broker where a state is, and then calls its host directly
//   the broker  in the first process: names, owners, and which host has which state
//   a host      a worker that holds states and runs their calls
//
// Users' values travel inside these messages as the bytes that the orchestrator's codec made.

import { join } from 'node:path';
import type { Embedded } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';

/** The calls that wait for this one, oldest first, by tokens that are unique on the machine. */
export type Chain = string[];

export interface Creation {
  kind: string;
  args: Embedded;
  name: string | undefined;
  dedicated: boolean;
  chain: Chain;
}

export type BrokerMessage =
  | [type: 'create' | 'singleton', creation: Creation]
  | [type: 'find', idOrName: number | string, chain: Chain]
  | [type: 'release' | 'forget', state: number]
  /** Refused, once that host has ended, with the error for its states' calls. */
  | [type: 'fate', host: number];

export interface Found {
  id: number;
  kind: string;
  name: string | undefined;
  host: number;
  extras: Embedded;
}

/** `deadline` is 0 for a call that waits as long as it takes. `claimed` ones may be taken back. */
export type CallMessage = [
  type: 'call',
  state: number,
  madeAt: number,
  deadline: number,
  claimed: boolean,
  chain: Chain,
  args: Embedded,
];

export type HostMessage =
  | CallMessage
  | [type: 'setup', state: number, kind: string, chain: Chain, args: Embedded]
  | [type: 'close', state: number, madeAt: number]
  /** Its last owner has gone. */
  | [type: 'abandon', state: number]
  /** An interrupt has been sent to the FIFO. */
  | [type: 'look', state: number]
  /** These calls wait, in the end, for the call that the sender made with this id. */
  | [type: 'probe', call: number, path: Chain];

export const InterruptMode = { once: 0, block: 1, unblock: 2 } as const;

/** The refusal of a tryCall whose time ran out. Nothing that a callback throws can be mistaken for it. */
export const STILL_BUSY = '\0clpr: still busy';

/** The claim word in which a host shows each client the state whose call it began last, while that runs. */
export const BUSY_WORD = 0;

export const brokerSocket = (folder: string): string => join(folder, 'broker');
export const hostSocket = (folder: string, host: number): string => join(folder, String(host));
export const hostFifo = (folder: string, host: number): string => join(folder, `${host}.interrupts`);

export function stateClosed(id: number): ClprError {
  const message = `State ${id} is closed. A state closes with its last owner, so keep the handle that create() or singleton() gave.`;
  return new ClprError('CLPR_CLOSED', message);
}

export function statesEnded(): ClprError {
  return new ClprError(
    'CLPR_CLOSED',
    'States end with their orchestrator, which has closed. Use them inside addMain, and await each call.',
  );
}

export function stateBusy(id: number): ClprError {
  return new ClprError(
    'CLPR_CONCURRENT_ACCESS',
    `State ${id} cannot be closed during a call. Await the call, or interrupt it.`,
  );
}
