// Reads the "connection" option. No message here shows a value, which may hold a password.

import type { ClusterOptions, RedisOptions } from 'ioredis';
import { invalid } from '../errors/check.js';
import type { BullmqOptions } from './options.js';

/** A URL, or ioredis's options. With both, the URL wins. */
export type Server = RedisOptions & { url?: string };

export interface Address {
  /** Several only for a cluster. */
  servers: Server[];
  /** Set when the user said that it is a cluster. Otherwise Redis is asked. */
  cluster?: ClusterOptions;
}

type Fields = Record<string, unknown>;

const SENTINEL_URL = /^redis(s?)\+sentinel:\/\/(?:([^:@/]*):([^@/]*)@)?([^@/?#]+)\/([^/?#]+)(?:\/(\d+))?$/;
/** With only these, a port means this machine. Any other field may be a misspelt host. */
const BESIDE_A_PORT = /^(port|username|password|db|family|tls|maxRetriesPerRequest)$/;

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isPort = (value: unknown): boolean => /^[1-9]\d*$/.test(String(value)) && Number(value) < 2 ** 16;
const isEncoded = (url: string): boolean => !/%(?![\da-f]{2})/i.test(url);

function isRedisUrl(url: string): boolean {
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url) || !isEncoded(url)) return false;
  const { hostname, pathname, searchParams } = new URL(url);
  return (hostname !== '' || isName(searchParams.get('path'))) && /^(\/\d*)*$/.test(pathname);
}

/** `fields` supply what the URL leaves out. */
function readUrl(url: string, fields: RedisOptions): Server {
  if (isRedisUrl(url)) return { ...fields, url };
  const [, secure, username = '', password = '', hosts, name, db] = SENTINEL_URL.exec(url) ?? [];
  const sentinels = hosts?.split(',').map((host) => `redis://${host}`);
  if (!sentinels?.every(isRedisUrl) || !isEncoded(url)) {
    throw invalid(
      'The Redis URL must look like redis://:password@host:6379, rediss://... or redis+sentinel://:password@host:26379/name, with special characters percent-encoded.',
    );
  }
  const tls = Object(fields.tls);
  const decode = (text: string): string => process.getBuiltinModule('node:querystring').unescape(text);
  return {
    ...fields,
    sentinels: sentinels
      .map((sentinel) => new URL(sentinel))
      .map(({ hostname, port }) => ({ host: hostname.replace(/[[\]]/g, ''), port: Number(port || 26379) })),
    name: decode(name),
    username: decode(username) || fields.username,
    password: decode(password) || fields.password,
    db: Number(db ?? fields.db ?? 0),
    ...(secure && { tls, sentinelTLS: fields.sentinelTLS ?? tls, enableTLSForSentinelMode: true }),
  };
}

function hasAddress(fields: Fields): boolean {
  const { host, port, path, sentinels, name, Connector } = fields;
  if (sentinels) {
    const hosts = Array.isArray(sentinels) ? sentinels.map((sentinel) => sentinel?.host) : [];
    return isName(name) && hosts.length > 0 && hosts.every(isName);
  }
  if (isName(path) || typeof Connector === 'function') return true;
  if (port !== undefined && !isPort(port)) return false;
  // A URL given as the host would be printed, with its password, in each error.
  if (isName(host)) return !/[/@]/.test(String(host));
  return port !== undefined && Object.keys(fields).every((field) => BESIDE_A_PORT.test(field));
}

function readServer(given: unknown, shared?: object): Server {
  const own = typeof given === 'string' || given instanceof URL ? { url: given } : given;
  const { url, ...fields }: Fields = { ...shared, ...Object(own) };
  if (fields.keyPrefix)
    throw invalid('BullMQ cannot work with "keyPrefix". Give bullmq() a "prefix" instead.');
  if (url !== undefined) return readUrl(String(url), fields);
  if (hasAddress(fields)) return fields;
  throw invalid(
    'Option "connection" of bullmq() names no Redis. Give a URL, { host, port }, { path }, { sentinels: [{ host, port }], name }, { cluster: [url] } or an ioredis client.',
  );
}

function readCluster(nodes: unknown, shared: object | undefined, cluster: ClusterOptions): Address {
  if (!Array.isArray(nodes) || nodes.length === 0)
    throw invalid('The "cluster" of a connection must list one node or more, as URLs or { host, port }.');
  return { servers: nodes.map((node) => readServer(node, shared)), cluster };
}

/** ioredis also takes a cluster's node as a port, or as "host:port". */
function fromStartupNode(node: unknown): unknown {
  if (typeof node === 'number') return { host: '127.0.0.1', port: node };
  return typeof node === 'string' && !node.includes('://') ? `redis://${node}` : node;
}

/** Throws CLPR_INVALID_ARGUMENT where ioredis would fall back to localhost. */
export function readAddress(connection: BullmqOptions['connection']): Address {
  // An empty variable counts as unset.
  const fromEnvironment = process.env.CLPR_REDIS_URL || process.env.REDIS_URL || undefined;
  const given = connection === undefined ? fromEnvironment : connection;
  if (given === undefined)
    throw invalid('No Redis was named. Give "connection" or --redis, or set CLPR_REDIS_URL.');
  const { cluster, ...fields } = Object(given) as Fields;
  if (typeof Object(given).duplicate !== 'function')
    return cluster === undefined ? { servers: [readServer(given)] } : readCluster(cluster, fields, {});
  // A client only lends its options.
  const options: ClusterOptions = Object(given).options;
  if (!fields.isCluster) return { servers: [readServer(options)] };
  const nodes = [fields.startupNodes].flat().map(fromStartupNode);
  return readCluster(nodes, { keyPrefix: options.keyPrefix, ...options.redisOptions }, options);
}
