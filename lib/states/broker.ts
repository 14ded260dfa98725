import { existsSync, realpathSync } from 'node:fs';
import { ignore } from '../async/abort.js';
import { onNextTurn } from '../async/timer.js';
import type { Link } from '../channel/link.js';
import { Listener } from '../channel/listener.js';
import type { Embedded } from '../codec/codec.js';
import { invalid } from '../errors/check.js';
import { ClprError, show } from '../errors/clpr-error.js';
import { type TempDir, tempDirSync } from '../fs/temporary.js';
import type { Launcher } from '../worker/launcher.js';
import { newToken } from './activity.js';
import { HostProcess } from './host-process.js';
import {
  type BrokerMessage,
  brokerSocket,
  type Chain,
  type Creation,
  type Found,
  statesEnded,
} from './protocol.js';

interface Entry {
  readonly id: number;
  readonly kind: string;
  readonly name: string | undefined;
  readonly host: HostProcess;
  /** How many owning handles each process has. */
  readonly owners: Map<Link, number>;
  readonly setupToken: string;
  /** While its setup runs. It never rejects. */
  pending: Promise<unknown> | undefined;
  /** The setups that its own has asked for, and that had not finished then. */
  readonly awaits: Set<Entry>;
  extras: Embedded;
}

/** A socket's whole path must fit in 104 bytes on macOS. */
const LONGEST_PARENT = 64;

function privateFolder(): TempDir {
  const parent = process.getBuiltinModule('node:os').tmpdir();
  // The folder's path will have no links in it.
  const fits = existsSync(parent) && Buffer.byteLength(realpathSync.native(parent)) <= LONGEST_PARENT;
  return tempDirSync({ parent: fits ? parent : '/tmp' });
}

/** Knows every state of one orchestrator. Being one process, it makes `singleton` atomic. */
export class Broker {
  private readonly temporary = privateFolder();
  readonly folder: string = this.temporary.path;
  private readonly listener: Listener;
  private readonly entries = new Map<number, Entry>();
  private readonly named = new Map<string, Set<Entry>>();
  private readonly hosts = new Map<number, HostProcess>();
  private readonly crashes = new Map<number, ClprError>();
  private lastState = 0;
  private lastHost = 0;
  private closed = false;

  constructor(
    private readonly launcher: Launcher,
    private readonly concurrency: () => number,
  ) {
    this.listener = new Listener(brokerSocket(this.folder), {
      onMessage: (link, id, message) => link.reply(id, this.answer(link, message as BrokerMessage)),
      onClose: (link) => {
        for (const entry of this.entries.values())
          if (entry.owners.delete(link)) void this.closeIfUnowned(entry);
      },
    });
  }

  async close(force: boolean): Promise<void> {
    this.closed = true;
    await Promise.all([...this.hosts.values()].map((host) => host.dismiss(force)));
    this.listener.close();
    this.temporary[Symbol.dispose]();
  }

  private async answer(link: Link, message: BrokerMessage): Promise<Found | undefined> {
    if (this.closed) throw statesEnded();
    if (message[0] === 'create') return this.create(link, message[1]);
    if (message[0] === 'singleton')
      return this.find(message[1].name as string, message[1].chain, { link, creation: message[1] });
    if (message[0] === 'find') return this.find(message[1], message[2]);
    const number = message[1] as number;
    if (message[0] === 'fate')
      throw (
        (await this.hosts.get(number)?.fate) ??
        this.crashes.get(number) ??
        new ClprError('CLPR_CLOSED', 'The state is closed.')
      );
    const entry = this.entries.get(number);
    if (!entry) return undefined;
    const count = (entry.owners.get(link) ?? 0) - 1;
    if (message[0] === 'forget') entry.owners.clear();
    else if (count > 0) entry.owners.set(link, count);
    else entry.owners.delete(link);
    await this.closeIfUnowned(entry);
    return undefined;
  }

  private async find(
    key: number | string,
    chain: Chain,
    owner?: { link: Link; creation: Creation },
  ): Promise<Found> {
    // If the setup that it waits for fails, a singleton's next caller gets its own try.
    let entry = this.lookUp(key);
    for (; entry?.pending; entry = this.lookUp(key)) {
      this.noteWait(chain, entry);
      await entry.pending;
    }
    if (!entry && owner) return this.create(owner.link, owner.creation);
    if (!entry) {
      const message = `There is no state ${show(key)}. Create it first, and keep an owner: it closes with its last one.`;
      throw new ClprError('CLPR_UNKNOWN_STATE', message);
    }
    if (owner && entry.kind !== owner.creation.kind) {
      throw invalid(
        `The name ${show(key)} belongs to a "${entry.kind}" state, not a "${owner.creation.kind}". Use another name.`,
      );
    }
    if (owner && !owner.link.closed) entry.owners.set(owner.link, (entry.owners.get(owner.link) ?? 0) + 1);
    return describe(entry);
  }

  private lookUp(key: number | string): Entry | undefined {
    if (typeof key === 'number') return this.entries.get(key);
    const found = this.named.get(key);
    if (!found || found.size === 1) return found?.values().next().value;
    throw new ClprError(
      'CLPR_AMBIGUOUS_NAME',
      `${found.size} states are named ${show(key)}. Look one up by its id, or give each its own name.`,
    );
  }

  /** Throws if a setup would wait for itself. */
  private noteWait(chain: Chain, awaited: Entry): void {
    if (chain.length === 0) return;
    const waiting = [...this.entries.values()].filter(
      (entry) => entry.pending && chain.includes(entry.setupToken),
    );
    const reached = new Set([awaited]);
    for (const entry of reached) for (const next of entry.awaits) if (next.pending) reached.add(next);
    if (waiting.some((entry) => reached.has(entry))) {
      const message = `State ${awaited.id} ("${awaited.kind}") was asked for by its own setup, or by one that it waits for. Break the cycle.`;
      throw new ClprError('CLPR_CONCURRENT_ACCESS', message, { action: awaited.kind });
    }
    for (const entry of waiting) entry.awaits.add(awaited);
  }

  private async create(link: Link, { kind, name, args, dedicated, chain }: Creation): Promise<Found> {
    const id = ++this.lastState;
    const host = this.place(dedicated);
    const setupToken = newToken();
    const owners = new Map(link.closed ? [] : [[link, 1]]);
    const entry: Entry = {
      id,
      kind,
      name,
      host,
      owners,
      setupToken,
      pending: undefined,
      awaits: new Set(),
      extras: [Buffer.alloc(0)],
    };
    this.entries.set(id, entry);
    host.states.add(id);
    if (name !== undefined) this.named.set(name, (this.named.get(name) ?? new Set()).add(entry));
    const made = host.request(['setup', id, kind, [...chain, setupToken], args]).then(
      (extras) => {
        entry.extras = extras as Embedded;
        entry.pending = undefined;
      },
      (error) => {
        entry.pending = undefined;
        this.remove(entry);
        void this.vacate(entry);
        throw error;
      },
    );
    entry.pending = made.catch(ignore);
    await made;
    entry.awaits.clear();
    // Its creator may have died meanwhile. Those that waited for it come first.
    if (owners.size === 0) onNextTurn(() => this.closeIfUnowned(entry));
    return describe(entry);
  }

  private place(dedicated: boolean): HostProcess {
    if (this.closed) throw statesEnded();
    const shared = dedicated ? [] : [...this.hosts.values()].filter((host) => !host.dedicated);
    const [emptiest] = shared.sort((a, b) => a.states.size - b.states.size);
    if (emptiest && (emptiest.states.size === 0 || shared.length >= this.concurrency())) return emptiest;
    const number = ++this.lastHost;
    const host: HostProcess = new HostProcess(this.launcher, this.folder, number, dedicated, (fate) => {
      this.hosts.delete(number);
      if (!host.dismissed) this.crashes.set(number, fate);
      for (const id of host.states) this.remove(this.entries.get(id));
    });
    this.hosts.set(number, host);
    return host;
  }

  private async closeIfUnowned(entry: Entry): Promise<void> {
    if (entry.owners.size > 0 || entry.pending || !this.remove(entry)) return;
    await entry.host.abandon(entry.id);
    await this.vacate(entry);
  }

  private remove(entry: Entry | undefined): boolean {
    if (!entry || !this.entries.delete(entry.id)) return false;
    const namesakes = this.named.get(entry.name as string);
    if (namesakes?.delete(entry) && namesakes.size === 0) this.named.delete(entry.name as string);
    return true;
  }

  private async vacate({ id, host }: Entry): Promise<void> {
    host.states.delete(id);
    if (host.dedicated && this.hosts.has(host.number)) await host.dismiss(false);
  }
}

function describe({ id, kind, name, host, extras }: Entry): Found {
  return { id, kind, name, host: host.number, extras };
}
