import { ignore } from '../async/abort.js';
import { emptyPayload, payloadOf } from '../codec/block.js';
import { type Codec, type Embedded, embed } from '../codec/codec.js';
import { aBoolean, aDelay, check } from '../errors/check.js';
import { callerFrames, restoreClasses } from '../errors/remote.js';
import type { HostLink } from './host-link.js';
import { type BrokerMessage, type Found, InterruptMode, STILL_BUSY, stateClosed } from './protocol.js';

/** Any function. A state of this type takes any arguments. */
export type AnyCallback = (...args: never[]) => unknown;

/** What `tryCall` returns: the callback's `value` if `ok` is true, and nothing if the state was busy. */
export type TryResult<Value> = { ok: true; value: Value } | { ok: false };

/**
 * A handle to a closure that lives in another process. Disposing the handle lets go of the state, which
 * closes when its last owner has gone.
 */
export interface State<Callback extends AnyCallback = (...args: unknown[]) => unknown, Extras = unknown[]>
  extends AsyncDisposable {
  /** The state's id. Send it to another process, which gets a handle from `clpr.state(id)`. */
  readonly id: number;
  /** The name that the state was created with, if it has one. */
  readonly name: string | undefined;
  /** Whether this handle keeps the state open. Those from `create` and `singleton` do. */
  readonly isOwner: boolean;
  /** The values that the setup returned after its callback. */
  readonly extras: Extras;
  /**
   * Runs the state's callback with these arguments, and returns its result. Calls run one at a time, async
   * ones too, and those from one process keep their order.
   * @example const total = await hits.call(1);
   */
  call(...args: Parameters<Callback>): Promise<Awaited<ReturnType<Callback>>>;
  /**
   * Like `call`, but returns `{ ok: false }` if the state is still busy after `timeout` milliseconds. That
   * call then never runs.
   * @example
   * const tried = await hits.tryCall(100, 1);
   * if (tried.ok) console.log(tried.value);
   */
  tryCall(timeout: number, ...args: Parameters<Callback>): Promise<TryResult<Awaited<ReturnType<Callback>>>>;
  /**
   * Stops the running call, even in an endless loop, so that it rejects with `CLPR_INTERRUPTED`.
   * `interrupt(true)` does that to every call, until `interrupt(false)`. Stopped code runs no `finally`
   * block, and code that was waiting on a promise goes on when that settles.
   * @example hits.interrupt();
   */
  interrupt(always?: boolean): void;
  /**
   * Closes the state for every handle. It rejects with `CLPR_CONCURRENT_ACCESS` while a call is running.
   * @example await hits.close();
   */
  close(): Promise<void>;
}

/** What a handle needs of its process. */
export interface Client {
  readonly codec: Codec;
  hostLink(number: number): HostLink;
  ask(message: BrokerMessage): Promise<unknown>;
}

const collected = new FinalizationRegistry<() => unknown>((release) => release());

/** Apart, so that it does not hold the handle. */
function releaser(client: Client, id: number): () => Promise<unknown> {
  return () => client.ask(['release', id]).catch(ignore);
}

export function encodeArguments(codec: Codec, args: readonly unknown[], kind: string): Embedded {
  const payload = emptyPayload();
  codec.write(args, payload, 'arguments', kind);
  return embed(payload);
}

export class StateHandle implements State {
  readonly id: number;
  readonly name: string | undefined;
  readonly extras: unknown[];
  readonly #client: Client;
  readonly #kind: string;
  readonly #host: number;
  #released = false;

  constructor(
    client: Client,
    { id, name, kind, host, extras }: Found,
    readonly isOwner: boolean,
  ) {
    this.id = id;
    this.name = name;
    this.#client = client;
    this.#kind = kind;
    this.#host = host;
    if (isOwner) collected.register(this, releaser(client, id), this);
    this.extras = client.codec.read(payloadOf(extras[0]), 'result', kind) as unknown[];
  }

  static is(value: unknown): boolean {
    return typeof value === 'object' && value !== null && #client in value;
  }

  async call(...args: unknown[]): Promise<unknown> {
    const withCaller = callerFrames(this.call);
    try {
      return await this.#send(args);
    } catch (error) {
      restoreClasses(error, this.#client.codec.errors);
      throw withCaller(error);
    }
  }

  async tryCall(timeout: number, ...args: unknown[]): Promise<TryResult<unknown>> {
    check('The timeout given to tryCall()', timeout, aDelay);
    const withCaller = callerFrames(this.tryCall);
    try {
      return { ok: true, value: await this.#send(args, timeout) };
    } catch (error) {
      if (error === STILL_BUSY) return { ok: false };
      restoreClasses(error, this.#client.codec.errors);
      throw withCaller(error);
    }
  }

  interrupt(always?: boolean): void {
    if (always !== undefined) check('The argument of interrupt()', always, aBoolean);
    const { once, block, unblock } = InterruptMode;
    this.#link().interrupt(this.id, always === undefined ? once : always ? block : unblock);
  }

  async close(): Promise<void> {
    if (this.#released) return;
    await this.#link().closeState(this.id);
    this.#released = true;
    collected.unregister(this);
    await this.#client.ask(['forget', this.id]).catch(ignore);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#released = true;
    if (collected.unregister(this)) await releaser(this.#client, this.id)();
  }

  #link(): HostLink {
    if (this.#released) throw stateClosed(this.id);
    return this.#client.hostLink(this.#host);
  }

  #send(args: unknown[], patience?: number): Promise<unknown> {
    const { codec } = this.#client;
    const encoded = encodeArguments(codec, args, this.#kind);
    // The closure also keeps this handle from being collected during its own call.
    return this.#link().call(
      this.id,
      encoded,
      (result) => codec.read(result, 'result', this.#kind),
      patience,
    );
  }
}

/**
 * Returns whether a value is a handle to a state. To pass a state to another process, send its `id`.
 * @example const toSendable = (value: unknown) => (isState(value) ? value.id : value);
 */
export function isState(value: unknown): value is State {
  return StateHandle.is(value);
}
