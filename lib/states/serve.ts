import { now, onNextTurn } from '../async/timer.js';
import type { Link } from '../channel/link.js';
import { Listener } from '../channel/listener.js';
import { emptyPayload, payloadOf } from '../codec/block.js';
import { type Embedded, embed } from '../codec/codec.js';
import { ClprError, show } from '../errors/clpr-error.js';
import { addon } from '../native/addon.js';
import type { NativeInterrupts } from '../native/bindings.js';
import { mainScript } from '../worker/entry.js';
import { lineage } from '../worker/lineage.js';
import type { Mark } from '../worker/mark.js';
import { findDefinitions } from '../worker/registry.js';
import type { Role, Runtime } from '../worker/runtime.js';
import { currentActivity, within } from './activity.js';
import { Call, HostedState, type StateCallback, type Surroundings } from './hosted-state.js';
import {
  BUSY_WORD,
  type Chain,
  type HostMessage,
  hostFifo,
  hostSocket,
  stateBusy,
  stateClosed,
} from './protocol.js';

/** After this many milliseconds of calls, timers and I/O get a turn. */
const TIME_SLICE = 2;

/** A process that holds states, and takes turns among those with calls to run. */
class Host implements Surroundings {
  readonly interrupts: NativeInterrupts;
  private readonly listener: Listener;
  private readonly states = new Map<number, HostedState>();
  private readonly runnable = new Set<HostedState>();
  private turnDue = false;
  private shown = 0;

  constructor(private readonly mark: Mark) {
    const { folder, number } = mark.host as NonNullable<Mark['host']>;
    this.interrupts = new (addon().Interrupts)(hostFifo(folder, number));
    this.listener = new Listener(hostSocket(folder, number), {
      onMessage: (link, id, message) => this.onMessage(link, id, message as HostMessage),
      onDrained: () => this.run(),
    });
  }

  onRunnable(state: HostedState): void {
    this.runnable.add(state);
    if (this.turnDue) return;
    this.turnDue = true;
    onNextTurn(() => {
      this.turnDue = false;
      this.run();
    });
  }

  onBusy({ id }: HostedState, busy: boolean): void {
    if (!busy && this.shown !== id) return;
    this.shown = busy ? id : 0;
    for (const link of this.listener.links) link.claims[BUSY_WORD] = this.shown;
  }

  async closeAll(): Promise<void> {
    this.listener.close();
    await Promise.all([...this.states.values()].map((state) => this.dispose(state)));
  }

  private run(): void {
    const sliceEnd = now() + TIME_SLICE;
    for (const state of this.runnable) {
      this.runnable.delete(state);
      state.advance();
      if (this.runnable.size === 0 || now() < sliceEnd) continue;
      this.onRunnable(state);
      return;
    }
  }

  private onMessage(link: Link, id: number, message: HostMessage): void {
    const state = this.states.get(message[1]);
    if (message[0] === 'probe') this.probe(link, message[1], message[2]);
    else if (message[0] === 'setup')
      link.reply(id, this.setUp(message[1], message[2], message[3], message[4]));
    else if (message[0] === 'look') state?.look();
    else if (message[0] === 'call' && state) state.enqueue(new Call(link, id, message));
    else if (message[0] === 'call') link.refuse(id, stateClosed(message[1]));
    else if (message[0] === 'close' && state?.wasBusy(message[2])) link.refuse(id, stateBusy(state.id));
    else link.reply(id, this.close(state));
  }

  private probe(link: Link, id: number, path: Chain): void {
    for (const state of this.states.values()) {
      const call = state.find(link, id);
      if (call) state.probe(call, path);
    }
  }

  /** Returns the extras. */
  private async setUp(id: number, kind: string, chain: Chain, args: Embedded): Promise<Embedded> {
    const definitions = findDefinitions(this.mark, ({ setups }) => setups.has(kind));
    const setup = definitions?.setups.get(kind);
    if (!definitions || !setup) {
      const message = `State "${kind}" is not defined in ${mainScript()}. Define it at the top level, or set "entry".`;
      throw new ClprError('CLPR_UNKNOWN_STATE', message, { action: kind });
    }
    const { codec } = definitions;
    // Out of the link's turn, since a setup may take long.
    await undefined;
    const values = codec.read(payloadOf(args[0]), 'arguments', kind) as unknown[];
    const made = await within({ state: id, chain, outgoing: new Set() }, () => setup(...values));
    const [callback, ...extras] = Array.isArray(made) ? made : [made];
    if (typeof callback !== 'function') {
      const message = `The setup of state "${kind}" must give its callback, or [callback, ...extras], but gave ${show(made)}.`;
      throw new ClprError('CLPR_STATE_RESULT', message, { action: kind });
    }
    const encoded = emptyPayload();
    codec.write(extras, encoded, 'result', kind);
    this.states.set(id, new HostedState(id, kind, codec, callback as StateCallback, this));
    return embed(encoded);
  }

  private async close(state: HostedState | undefined): Promise<void> {
    if (!state) return;
    this.states.delete(state.id);
    await state.close();
    this.interrupts.forget(state.id);
    await this.dispose(state);
  }

  private async dispose({ id, callback }: HostedState): Promise<void> {
    const disposable = callback as Partial<AsyncDisposable & Disposable>;
    try {
      await (disposable[Symbol.asyncDispose] ?? disposable[Symbol.dispose])?.call(callback);
    } catch (error) {
      console.error(`clpr: the clean-up of state ${id} failed:`, error);
    }
  }
}

export function hostRole(mark: Mark): Role {
  let host: Host | undefined;
  return {
    prepare(): void {
      host = new Host(mark);
    },
    serve(): void {
      // A state's own timers may start work too.
      lineage.running++;
      lineage.inCallback = () => currentActivity() !== undefined;
      // Now, since an interrupt in the middle of their making would break them for every state here.
      void [process.stdout, process.stderr];
    },
    onHangUp(runtime: Runtime): void {
      if (!host) process.exit(0);
      void runtime.end(0, () => host?.closeAll());
    },
  };
}
