import { execFileSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import type { InputRecord } from '../../lib/cli/input/records.js';
import { type Input, openInput } from '../../lib/cli/input/source.js';
import { ClprError } from '../../lib/errors/clpr-error.js';
import { useAddonAt } from '../../lib/native/addon.js';

useAddonAt(`${import.meta.dirname}/../../build/Release/clpr.node`);

export type Reader = (input: Input) => AsyncIterable<InputRecord[]>;

export interface Outcome {
  values: unknown[];
  lines: number[];
  notices: string[];
  error?: string;
}

export function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'clpr-input-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A named pipe whose writer stays until the test ends. */
export function openPipe(text: string | Buffer): { path: string; writer: number } {
  const path = join(scratch(), 'pipe');
  execFileSync('mkfifo', [path]);
  const writer = openSync(path, 'r+');
  onTestFinished(() => closeSync(writer));
  writeSync(writer, Buffer.from(text));
  return { path, writer };
}

export function inputOf(name: string, chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Input {
  async function* all(): AsyncGenerator<Buffer> {
    yield* chunks;
  }
  return { name, size: undefined, bytesRead: 0, chunks: all() };
}

export async function outcomeOf(batches: AsyncIterable<InputRecord[]>): Promise<Outcome> {
  const outcome: Outcome = { values: [], lines: [], notices: [] };
  const stderr = vi
    .spyOn(process.stderr, 'write')
    .mockImplementation((text) => outcome.notices.push(String(text)) > 0);
  try {
    for await (const batch of batches) {
      for (const { value, line } of batch) {
        outcome.values.push(value);
        outcome.lines.push(line);
      }
    }
  } catch (error) {
    if (!(error instanceof ClprError)) throw error;
    outcome.error = `${error.code} ${error.message}`;
  } finally {
    stderr.mockRestore();
  }
  return outcome;
}

/** Every split of a short sample; for a longer one, every single cut and every chunk size. */
function* splitsOf(bytes: Buffer): Generator<Buffer[]> {
  const places = Array.from({ length: Math.max(bytes.length - 1, 0) }, (_, index) => index + 1);
  const cut = (cuts: number[]): Buffer[] =>
    [0, ...cuts].map((start, index) => bytes.subarray(start, cuts[index]));
  if (bytes.length <= 12) {
    for (let mask = 0; mask < 2 ** places.length; mask++)
      yield cut(places.filter((_, bit) => (mask >> bit) & 1));
    return;
  }
  for (const place of places) {
    yield cut([place]);
    yield cut(places.filter((other) => other % place === 0));
  }
}

/** Reads a real file, and checks that no split into chunks changes the outcome. */
export async function readEveryWay(name: string, content: string | Buffer, reader: Reader): Promise<Outcome> {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  const outcome = await outcomeOf(reader(Object.assign(openInput(path), { name })));
  for (const chunks of splitsOf(Buffer.from(content))) {
    expect(await outcomeOf(reader(inputOf(name, chunks)))).toEqual(outcome);
  }
  return outcome;
}

export const latin1 = (text: string): Buffer => Buffer.from(text, 'latin1');
export const utf16le = (text: string): Buffer => Buffer.from(text, 'utf16le');
export const utf16be = (text: string): Buffer => utf16le(text).swap16();
