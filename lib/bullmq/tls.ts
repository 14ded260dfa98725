import type { ConnectionOptions } from 'node:tls';
import type { RedisOptions } from 'ioredis';

/**
 * Returns TLS options that also accept a certificate for one of `hosts`. Services differ in whether a server's
 * certificate has the name that the user gave, or the address that a node or a sentinel announces for it.
 */
export function alsoTrusting(tls: RedisOptions['tls'], hosts: (string | undefined)[]): ConnectionOptions {
  const check = process.getBuiltinModule('node:tls').checkServerIdentity;
  return {
    ...Object(tls),
    checkServerIdentity(name, certificate): Error | undefined {
      const error = check(name, certificate);
      return error && hosts.some((host) => host && !check(host, certificate)) ? undefined : error;
    },
  };
}

/** The user has said which certificates to accept, so no others are. */
export function isPinned(tls: RedisOptions['tls']): boolean {
  const { servername, checkServerIdentity }: ConnectionOptions = Object(tls);
  return Boolean(servername || checkServerIdentity);
}
