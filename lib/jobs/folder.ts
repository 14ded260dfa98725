// One job's files. Each is a line of JSON and then, for some, an encoded value: see docs/formats.md.

import { basename, join } from 'node:path';
import { isThenable } from '../async/deferred.js';
import { bytesOf, emptyPayload, type Payload, payloadOf, sizeOf } from '../codec/block.js';
import { checksum } from '../codec/checksum.js';
import { storable } from '../codec/codec.js';
import { invalid } from '../errors/check.js';
import { ClprError, show } from '../errors/clpr-error.js';
import type { Usage } from '../process/exit.js';
import type { Identity } from '../process/identity.js';
import { type Host, loadFile, removeDir, writeFile } from './host.js';

const FORMAT = 1;

export type EndStatus = 'done' | 'failed' | 'killed';

interface Headers {
  /** With the arguments. */
  job: { action: string; createdAt: number; parent: Identity };
  /** With the orchestrator's `data` option, if it has one. */
  data: object;
  /** `last` is false while the parent would try again after a failure. */
  pid: Identity & { attempt: number; last: boolean };
  /** With the result, or the error. `final` is the parent's word that it will not try again. */
  outcome: { status: EndStatus; attempt: number; usage?: Usage; final?: boolean };
  /** Left by another process that ends the job, so that the end is not taken for a crash. */
  kill: { signal: NodeJS.Signals };
}

export type JobFile<Name extends keyof Headers> = Headers[Name] & { value: Payload };

type Fields = Record<string, unknown>;

const isPid = (value: unknown): boolean => Number.isInteger(value) && (value as number) > 0;

const IS_VALID: { [Name in keyof Headers]: (fields: Fields) => boolean } = {
  job: ({ action, createdAt, parent }) =>
    typeof action === 'string' && Number.isFinite(createdAt) && isPid((parent as Fields | undefined)?.pid),
  data: () => true,
  pid: ({ pid, attempt }) => isPid(pid) && Number.isInteger(attempt),
  outcome: ({ status }) => status === 'done' || status === 'failed' || status === 'killed',
  kill: ({ signal }) => typeof signal === 'string',
};

export function contentOf<Name extends keyof Headers>(
  name: Name,
  header: Headers[Name],
  given: Payload,
): Buffer {
  const value = storable(given);
  const crc = checksum(value.block.words, value.start, value.end) >>> 0;
  const line = Buffer.from(
    JSON.stringify({ clpr: name, format: FORMAT, ...header, bytes: sizeOf(value), crc }),
  );
  // Padded, so that the value can be read in place as words.
  const lineEnd = Buffer.from('   \n'.slice(line.length % 4));
  return Buffer.concat([line, lineEnd, bytesOf(value)]);
}

export class JobFolder {
  constructor(
    readonly path: string,
    readonly host: Host,
  ) {}

  get id(): string {
    return basename(this.path);
  }

  get logPath(): string {
    return join(this.path, 'log');
  }

  write<Name extends keyof Headers>(
    name: Name,
    header: Headers[Name],
    value: Payload = emptyPayload(),
  ): void {
    const written = writeFile(this.host, join(this.path, name), contentOf(name, header, value));
    if (isThenable(written))
      throw invalid('"host.writeFile" must write before it returns, but gave a promise.');
  }

  /** Nothing if the file is absent. Throws CLPR_BAD_DATA if it is damaged or too new. */
  read<Name extends keyof Headers>(name: Name): JobFile<Name> | undefined {
    const path = join(this.path, name);
    const loaded = loadFile(this.host, path);
    if (loaded === undefined || loaded === null) return undefined;
    if (!(loaded instanceof Uint8Array))
      throw invalid(`"host.loadFile" must give bytes, but gave ${show(loaded)}.`);

    const valueAt = loaded.indexOf(0x0a) + 1;
    const header = parse(loaded.subarray(0, valueAt));
    if (header.clpr === name && (header.format as number) > FORMAT) {
      const message = `${path} has format ${header.format}, and this clpr reads up to ${FORMAT}. Upgrade clpr.`;
      throw new ClprError('CLPR_BAD_DATA', message);
    }
    const value = payloadOf(loaded.subarray(valueAt));
    const whole =
      header.bytes === loaded.length - valueAt &&
      header.crc === checksum(value.block.words, 0, value.end) >>> 0;
    if (header.clpr !== name || header.format !== FORMAT || !whole || !IS_VALID[name](header)) {
      throw new ClprError('CLPR_BAD_DATA', `${path} is damaged. Delete its folder, and start the job again.`);
    }
    return { ...(header as unknown as Headers[Name]), value };
  }

  remove(): void {
    removeDir(this.host, this.path);
  }
}

function parse(line: Uint8Array): Fields {
  try {
    return Object(JSON.parse(Buffer.from(line).toString()));
  } catch {
    return {};
  }
}
