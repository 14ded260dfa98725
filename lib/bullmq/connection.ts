import type { QueueBase } from 'bullmq';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { ignore } from '../async/abort.js';
import { now, Timer } from '../async/timer.js';
import { ClprError } from '../errors/clpr-error.js';
import { type Address, readAddress } from './address.js';
import { patchClient } from './client-patches.js';
import { ANSWER_TIMEOUT, clusterClient, loadBullmq, optionsOf, singleClient } from './clients.js';
import { KnownServers } from './known-servers.js';
import { type BullmqOptions, DEFAULT_PREFIX, DEFAULT_QUEUE, DEFAULT_RECONNECT_TIMEOUT } from './options.js';
import { adviceFor, isDenial, isRefusal, isTemporary, wordsOf } from './refusals.js';
import { pause } from './repeat.js';
import { quickestFirst, sentinelsOf } from './sentinels.js';
import { Silence } from './silence.js';
import { isPinned } from './tls.js';

/** A cluster keeps keys together when they have the same text in their first braces. */
const HASH_TAG = /^[^{]*\{[^}]+\}/;
/** The bounds of the wait for an answer. The longer leaves time to renew a default lease on a new socket. */
const [LEAST_PATIENCE, MOST_PATIENCE] = [1000, 3000];

/** One process's way to one queue: the client, and the parts of BullMQ that use it. */
export class Connection {
  client!: Redis | Cluster;
  /** The queue's name in Redis. */
  queue: string;
  closed = false;
  /** Hears the errors of each client and part. */
  onError: (error: unknown) => void = ignore;
  private readonly prefix: string;
  private readonly servers: RedisOptions[];
  private readonly parts: QueueBase[] = [];
  private readonly patience: number;
  private mayAskInfo = true;
  /** A cluster reports a node that it cannot reach only as a closed connection, or as too many redirections. */
  private nodeError: unknown;

  private constructor(
    private readonly given: Address,
    private readonly known: KnownServers,
    {
      queue = DEFAULT_QUEUE,
      prefix = DEFAULT_PREFIX,
      reconnectTimeout = DEFAULT_RECONNECT_TIMEOUT,
    }: BullmqOptions,
  ) {
    this.servers = given.servers.map(optionsOf);
    this.queue = queue;
    this.prefix = prefix;
    this.patience = Math.min(Math.max(reconnectTimeout / 3, LEAST_PATIENCE), MOST_PATIENCE);
  }

  /**
   * Connects, and returns what `setUp` makes of the connection. A Redis that is absent, or denies the user, fails it
   * within seconds. One that is only unfit for now, or has worked before, is tried for `reconnectTimeout`, while
   * `keepTrying` agrees.
   */
  static async open<Made>(
    options: BullmqOptions,
    setUp: (connection: Connection) => Promise<Made>,
    keepTrying: (failure: ClprError) => boolean,
    known: KnownServers = new KnownServers(),
  ): Promise<Made> {
    loadBullmq();
    const address = readAddress(options.connection);
    const deadline = now() + (options.reconnectTimeout ?? DEFAULT_RECONNECT_TIMEOUT);
    for (;;) {
      const connection = new Connection(address, known, options);
      try {
        await connection.connect();
        const made = await setUp(connection);
        known.reached = true;
        return made;
      } catch (error) {
        await connection.close();
        const failure = connection.unusable(error);
        if (!connection.mayHeal(error) || now() >= deadline || !keepTrying(failure)) throw failure;
        await pause();
      }
    }
  }

  get address(): string {
    const [{ path, host, port, sentinels, name }] = this.servers;
    if (!sentinels) return path ?? `${host}:${port}`;
    return `${sentinels[0].host}:${sentinels[0].port ?? 26379} (a sentinel of "${name}")`;
  }

  /** What each part of BullMQ is made with. */
  get partOptions(): { connection: Redis | Cluster; prefix: string; skipVersionCheck: boolean } {
    return { connection: this.client, prefix: this.prefix, skipVersionCheck: !this.mayAskInfo };
  }

  /** The start of each of the queue's keys. */
  get keyPrefix(): string {
    return `${this.prefix}:${this.queue}:`;
  }

  /** The part's errors go to `onError`, and it closes with the connection. */
  adopt<Part extends QueueBase>(part: Part): Part {
    this.parts.push(part.on('error', (error) => this.onError(error)));
    // The name is only a label, but a reader of events would stop for good if Redis refused it.
    const backend = part.getBackend();
    const setName = backend.setName.bind(backend);
    backend.setName = (name) => setName(name).catch(ignore);
    return part;
  }

  async partsReady(): Promise<void> {
    await this.answer(Promise.all(this.parts.map((part) => part.waitUntilReady())));
  }

  /** For the steps of opening: it fails at any client's first error, where ioredis would try for ever. */
  answer<Value>(step: Promise<Value>): Promise<Value> {
    let timer: Timer | undefined;
    return new Promise<Value>((resolve, reject) => {
      timer = new Timer(ANSWER_TIMEOUT, () => reject(new Error(`no answer in ${ANSWER_TIMEOUT} ms`)));
      this.onError = (error) => error instanceof Silence || reject(error);
      step.then(resolve, reject);
    }).finally(() => timer?.cancel());
  }

  hidePasswords(text: string): string {
    return this.servers
      .flatMap(({ password, sentinelPassword }) => [password, sentinelPassword])
      .reduce<string>((left, secret) => (secret ? left.replaceAll(secret, '***') : left), text);
  }

  /** ioredis's own error is not kept as the cause: it carries the command that failed, password and all. */
  failure(what: string, fix: string): ClprError {
    return new ClprError('CLPR_START_FAILED', `Redis at ${this.address} ${this.hidePasswords(what)}. ${fix}`);
  }

  async close(): Promise<void> {
    this.closed = true;
    // Not the parts' own close(), which waits for an end that a connection to a dead Redis never reports.
    for (const part of this.parts) part.closing ??= part.getBackend().close(true).catch(ignore);
    await Promise.all(this.parts.map(({ closing }) => closing));
    if (this.client && this.servers[0].sentinels) this.known.sentinels = sentinelsOf(this.client as Redis);
    this.client?.disconnect();
  }

  private unusable(error: unknown): ClprError {
    const isVague = !isRefusal(error) || /^MOVED/.test(wordsOf(error));
    const reason = isVague ? (this.nodeError ?? error) : error;
    return this.failure(`cannot be used: ${wordsOf(reason)}`, adviceFor(reason));
  }

  private use(client: Redis | Cluster): Promise<void> {
    this.client?.disconnect();
    this.client = patchClient(client, {
      isClosed: () => this.closed,
      patience: this.patience,
      given: this.servers.map(({ host, port }) => ({ host, port })),
      known: this.known,
      trustsNodes: !isPinned(this.servers[0].tls),
    });
    client.on('+node', (node: Redis) =>
      node.on('error', (error) => {
        this.nodeError = error;
      }),
    );
    client.on('error', (error) => this.client === client && this.onError(error));
    return this.answer(new Promise((resolve) => client.once('ready', resolve)));
  }

  private async makeClient(): Promise<Redis | Cluster> {
    const { given, known, servers } = this;
    const [first] = servers;
    if (given.cluster || known.nodes.length > 0) return clusterClient(servers, known.nodes, given.cluster);
    if (!first.sentinels || first.Connector) return singleClient(first);
    return singleClient({ ...first, sentinels: await quickestFirst(first, known.sentinels) });
  }

  private async connect(): Promise<void> {
    await this.use(await this.makeClient());
    const info = await this.ask(this.client.info());
    this.mayAskInfo = info !== undefined;
    if (/^(redis|server)_mode:sentinel/m.test(info ?? ''))
      throw new Error('it is a sentinel, so its URL must look like redis+sentinel://host:26379/name');
    if (!this.client.isCluster && !(await this.joinCluster(info))) return;
    if (!HASH_TAG.test(this.keyPrefix)) this.queue = `{${this.queue}}`;
  }

  /** Returns false if the server is not part of a cluster. */
  private async joinCluster(info: string | undefined): Promise<boolean> {
    if (info !== undefined && !/^cluster_enabled:1/m.test(info)) return false;
    const slots = await this.ask(this.client.cluster('SLOTS'));
    const nodes = slots?.flatMap(([, , ...servers]) => servers) ?? [];
    // A node that is alone does not know its own address, and a socket's path leads to one node only.
    if (nodes.some(([host, , id]) => host || id !== nodes[0][2]) && !this.servers[0].path)
      await this.use(clusterClient(this.servers, []));
    return slots !== undefined || info !== undefined;
  }

  /** Returns undefined if this user or this server does not have the command. */
  private ask<Value>(command: Promise<Value>): Promise<Value | undefined> {
    return this.answer(command).catch((error) => {
      if (/^NOPERM|^ERR unknown|cluster support disabled/.test(wordsOf(error))) return undefined;
      throw error;
    });
  }

  private mayHeal(error: unknown): boolean {
    if (this.known.reached || isTemporary(error)) return true;
    if (isDenial(error)) return false;
    // In a failover, the sentinels or the other nodes answer, and point to a primary that does not.
    if (this.servers[0].sentinels)
      return this.client !== undefined && !wordsOf(error).startsWith('All sentinels');
    return (
      this.client?.isCluster === true && !Object(error).lastNodeError && Object(error).name !== 'ReplyError'
    );
  }
}
