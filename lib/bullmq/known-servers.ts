export interface Endpoint {
  host?: string;
  port?: number;
}

/** Returns each address once, in the order of its first mention. */
export function distinct<Item extends Endpoint>(endpoints: Item[]): Item[] {
  return endpoints.filter(
    ({ host, port }, at) => endpoints.findIndex((other) => other.host === host && other.port === port) === at,
  );
}

/** What a process has learned of its Redis. It outlasts each connection, as a caller hangs up when it is idle. */
export class KnownServers {
  /** It has worked once, so a failure is an outage and not a mistake in the address or the password. */
  reached = false;
  /** A cluster's nodes, from its latest map of the slots. */
  nodes: Endpoint[] = [];
  /** The sentinels, with those that they named. */
  sentinels: Endpoint[] = [];
}
