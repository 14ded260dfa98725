import { rmSync, writeFileSync } from 'node:fs';
import { Timer } from '../async/timer.js';
import { addon } from '../native/addon.js';
import type { Watcher } from '../native/bindings.js';
import { identify } from '../process/identity.js';
import { Link, type LinkEvents, ownerFile } from './link.js';

/** With no descriptor to spare, a waiting caller would otherwise wake this process without end. */
const PAUSE_AFTER_FAILURE = 50;

/** Accepts links at a path. It never keeps this process alive. */
export class Listener {
  readonly links = new Set<Link>();
  private readonly fd: number;
  /** Sockets whose memory has yet to come, and the listening one. */
  private readonly watchers = new Map<number, Watcher>();

  constructor(
    private readonly path: string,
    private readonly events: LinkEvents,
  ) {
    writeFileSync(ownerFile(path), JSON.stringify(identify(process.pid)));
    this.fd = addon().listenAt(path);
    this.watch(this.fd, () => this.accept());
  }

  close(): void {
    rmSync(ownerFile(this.path), { force: true });
    for (const [fd, watcher] of this.watchers) {
      watcher.close();
      addon().close(fd);
    }
    this.watchers.clear();
    for (const link of this.links) link.close();
  }

  private watch(fd: number, onReady: () => void): void {
    const watcher = new (addon().Watcher)(fd, false, onReady);
    watcher.keepAlive(false);
    this.watchers.set(fd, watcher);
  }

  private accept(): void {
    try {
      const socket = addon().acceptCaller(this.fd);
      if (socket >= 0) this.watch(socket, () => this.greet(socket));
    } catch {
      this.watchers.get(this.fd)?.close();
      const resume = (): void =>
        void (this.watchers.has(this.fd) && this.watch(this.fd, () => this.accept()));
      new Timer(PAUSE_AFTER_FAILURE, resume).unref();
    }
  }

  private greet(socket: number): void {
    this.watchers.get(socket)?.close();
    this.watchers.delete(socket);
    const memory = addon().receiveDescriptor(socket);
    if (memory < 0) {
      addon().close(socket);
      return;
    }
    const onClose = (link: Link): void => {
      this.links.delete(link);
      this.events.onClose?.(link);
    };
    try {
      this.links.add(new Link(memory, socket, 1, { ...this.events, onClose }));
    } catch {
      // Its memory went with it, or could not be mapped. Either way the caller sees the socket close.
    }
  }
}
