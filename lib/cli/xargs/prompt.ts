import { readChunks } from './input.js';
import { showCommand } from './show.js';

/** For `-p`: yields the commands that the user agrees to. `hasRoom` resolves once another could start. */
export async function* confirmed(
  commands: AsyncIterable<Buffer[]>,
  terminal: number,
  hasRoom: () => Promise<void>,
): AsyncGenerator<Buffer[], void> {
  // A terminal returns one line for each read.
  const answers = readChunks(terminal, '/dev/tty');
  for await (const run of commands) {
    for (const argv of run) {
      await hasRoom();
      showCommand(argv, '?...');
      const { value: answer } = await answers.next();
      if (answer && /^y/i.test(answer.toString())) yield [argv];
    }
  }
}
