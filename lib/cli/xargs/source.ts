import { CommandBuilder } from './builder.js';
import { asText } from './flag-syntax.js';
import { openArgumentFile, readChunks } from './input.js';
import type { Limits } from './limits.js';
import { scannerFor } from './scanner.js';
import type { Settings } from './settings.js';

/** Yields the commands as they become full. At a fault in the input, it throws after the commands before it. */
export async function* readCommands(settings: Settings, limits: Limits): AsyncGenerator<Buffer[], void> {
  const { inputFile } = settings;
  const chunks =
    inputFile === undefined
      ? readChunks(0, 'stdin')
      : readChunks(openArgumentFile(inputFile), asText(inputFile));
  const builder = new CommandBuilder(settings, limits);
  const scanner = scannerFor(settings, builder);
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length && !scanner.done; ) {
        at = scanner.scan(chunk, at);
        if (builder.ready.length > 0) yield builder.ready.splice(0);
      }
      if (scanner.done) break;
    }
    scanner.endInput();
    builder.endInput();
  } catch (error) {
    builder.abandon();
    yield builder.ready;
    throw error;
  }
  yield builder.ready;
}
