import { existsSync } from 'node:fs';
import { Link, nobodyListens } from '../channel/link.js';
import type { Codec } from '../codec/codec.js';
import { fileError } from '../fs/file-error.js';
import type { Launcher } from '../worker/launcher.js';
import { Broker } from './broker.js';
import { HostLink } from './host-link.js';
import { type BrokerMessage, brokerSocket, type Found, statesEnded } from './protocol.js';
import { type Client, type State, StateHandle } from './state.js';

/** One orchestrator's states, as one process sees them. In the first process it also runs the broker. */
export class States implements Client {
  readonly codec: Codec;
  readonly folder: string;
  private readonly broker: Broker | undefined;
  private readonly hostLinks = new Map<number, HostLink>();
  private link: Link | undefined;
  private closed = false;

  /** `inherited` is the folder of an ancestor's broker. */
  constructor(launcher: Launcher, concurrency: () => number, inherited: string | undefined) {
    this.codec = launcher.settings.codec;
    try {
      // A job that has outlived that ancestor is a program of its own.
      this.broker = inherited && existsSync(inherited) ? undefined : new Broker(launcher, concurrency);
    } catch (error) {
      throw fileError('make a socket for states in', 'the temporary folder', error);
    }
    this.folder = this.broker?.folder ?? (inherited as string);
  }

  async open(message: BrokerMessage): Promise<State> {
    const found = (await this.ask(message)) as Found;
    // Now, so that the host can show this process whether it is busy.
    this.hostLink(found.host);
    return new StateHandle(this, found, message[0] !== 'find');
  }

  async ask(message: BrokerMessage): Promise<unknown> {
    this.link ??= this.connect(() => Link.connect(brokerSocket(this.folder), {}));
    return this.link.request(message, statesEnded);
  }

  hostLink(number: number): HostLink {
    let link = this.hostLinks.get(number);
    if (link) return link;
    for (const [other, { open }] of this.hostLinks) if (!open) this.hostLinks.delete(other);
    const fate = (): Promise<unknown> => this.ask(['fate', number]).catch((error: unknown) => error);
    link = this.connect(() => new HostLink(this.folder, number, fate));
    this.hostLinks.set(number, link);
    return link;
  }

  async close(force: boolean): Promise<void> {
    this.closed = true;
    const ended = this.broker?.close(force);
    this.link?.close();
    for (const link of this.hostLinks.values()) link.close();
    await ended;
  }

  private connect<Made>(make: () => Made): Made {
    if (this.closed) throw statesEnded();
    try {
      return make();
    } catch (error) {
      throw nobodyListens(error) ? statesEnded() : fileError('reach the states in', this.folder, error);
    }
  }
}
