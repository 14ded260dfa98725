import { isThenable } from '../async/deferred.js';
import { now, Timer } from '../async/timer.js';
import { claim } from '../channel/claims.js';
import type { Link } from '../channel/link.js';
import { emptyPayload, payloadOf } from '../codec/block.js';
import type { Codec, Embedded } from '../codec/codec.js';
import { ClprError } from '../errors/clpr-error.js';
import type { NativeInterrupts } from '../native/bindings.js';
import { type Activity, newToken, unwinding, within } from './activity.js';
import { type CallMessage, type Chain, STILL_BUSY, stateClosed } from './protocol.js';

export type StateCallback = (...args: unknown[]) => unknown;

export interface Surroundings {
  readonly interrupts: NativeInterrupts;
  /** The state has a call that it could start. */
  onRunnable(state: HostedState): void;
  onBusy(state: HostedState, busy: boolean): void;
}

export class Call implements Activity {
  readonly state: number;
  readonly madeAt: number;
  readonly deadline: number;
  readonly claimed: boolean;
  readonly chain: Chain;
  readonly args: Embedded;
  readonly outgoing: Activity['outgoing'] = new Set();
  timer: Timer | undefined;

  constructor(
    readonly link: Link,
    readonly id: number,
    message: CallMessage,
  ) {
    [, this.state, this.madeAt, this.deadline, this.claimed, this.chain, this.args] = message;
    this.chain.push(newToken());
  }
}

/** One state in its host, and the calls that it runs one at a time. */
export class HostedState {
  private readonly queue = new Set<Call>();
  private current: Call | undefined;
  private freeSince = 0;
  /** Each interrupt ends one call. */
  private interruptedAt = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    readonly id: number,
    private readonly kind: string,
    private readonly codec: Codec,
    readonly callback: StateCallback,
    private readonly host: Surroundings,
  ) {}

  /** Whether a call was under way at that time, or has been since. */
  wasBusy(time: number): boolean {
    return this.current !== undefined || this.queue.size > 0 || this.freeSince > time;
  }

  enqueue(call: Call): void {
    const waits = this.current !== undefined || this.queue.size > 0;
    this.queue.add(call);
    if (!this.current) this.host.onRunnable(this);
    if (call.deadline > 0 && waits)
      call.timer = new Timer(call.deadline - now(), () => this.turnAway(call, STILL_BUSY));
    else if (call.deadline === 0 && call.chain.length > 1) this.probe(call, call.chain.slice(0, -1));
  }

  find(link: Link, id: number): Call | undefined {
    return [this.current, ...this.queue].find((call) => call?.link === link && call.id === id);
  }

  /** Follows who waits for whom. A queued call that the running one is waiting for can never start. */
  probe(call: Call, path: Chain): void {
    const { current } = this;
    if (!current) return;
    const token = current.chain[current.chain.length - 1];
    if (!path.includes(token)) {
      for (const { link, id } of current.outgoing) link.tell(['probe', id, [...path, token]]);
      return;
    }
    const message =
      `State ${this.id} ("${this.kind}") was called by itself, or by a state that it is waiting for. ` +
      'Its calls run one at a time, so this one could never start. Break the cycle.';
    this.turnAway(call, new ClprError('CLPR_CONCURRENT_ACCESS', message, { action: this.kind }));
  }

  /** Starts the next call, if it can. */
  advance(): void {
    const call: Call | undefined = this.queue.values().next().value;
    if (this.current || !call) return;
    if (call.deadline > 0 && this.freeSince > call.deadline) this.turnAway(call, STILL_BUSY);
    else if (call.claimed && (call.link.closed || !claim(call.link.claims, call.id)))
      this.turnAway(call, STILL_BUSY);
    else this.start(call);
    if (!this.current && this.queue.size > 0) this.host.onRunnable(this);
  }

  /** Ends a call that is waiting on a promise, if an interrupt applies to it. */
  look(): void {
    const { current } = this;
    const time = current && this.host.interrupts.check(this.id, this.since(current));
    if (time) this.interrupt(current, time);
  }

  /** Refuses the calls that wait, and resolves when the running one has ended. */
  close(): Promise<void> {
    for (const call of this.queue) this.turnAway(call, stateClosed(this.id));
    return new Promise((resolve) => {
      if (this.current) this.onIdle = resolve;
      else resolve();
    });
  }

  private since(call: Call): number {
    return Math.max(call.madeAt, this.interruptedAt);
  }

  private turnAway(call: Call, reason: unknown): void {
    call.timer?.cancel();
    if (this.queue.delete(call)) call.link.refuse(call.id, reason);
  }

  private start(call: Call): void {
    const { callback, codec, kind } = this;
    call.timer?.cancel();
    this.queue.delete(call);
    this.current = call;
    this.host.onBusy(this, true);
    let value: unknown;
    let threw = false;
    // All that an interrupt can cut short is in here.
    const body = (): void => {
      try {
        value = callback(...(codec.read(payloadOf(call.args[0]), 'arguments', kind) as unknown[]));
        if (isThenable(value)) value = Promise.resolve(value);
      } catch (error) {
        value = error;
        threw = true;
      }
    };
    const time = within(call, () =>
      unwinding(() => this.host.interrupts.run(this.id, this.since(call), body)),
    );
    if (!threw && value instanceof Promise) {
      value.then(
        (result) => this.finish(call, false, result),
        (error) => this.finish(call, true, error),
      );
    } else if (!time) {
      this.finish(call, threw, value);
    }
    if (time) this.interrupt(call, time);
  }

  private interrupt(call: Call, time: number): void {
    this.interruptedAt = time;
    const message = `A call of state ${this.id} ("${this.kind}") was interrupted. After interrupt(true), each is until interrupt(false).`;
    this.finish(call, true, new ClprError('CLPR_INTERRUPTED', message, { action: this.kind }));
  }

  private finish(call: Call, threw: boolean, value: unknown): void {
    if (this.current !== call) return;
    this.current = undefined;
    call.outgoing.clear();
    this.freeSince = now();
    this.host.onBusy(this, false);
    try {
      if (threw) throw value;
      const result = emptyPayload();
      this.codec.write(value, result, 'result', this.kind);
      call.link.answer(call.id, result);
    } catch (error) {
      call.link.refuse(call.id, error);
    }
    this.onIdle?.();
    if (this.queue.size > 0) this.host.onRunnable(this);
  }
}
