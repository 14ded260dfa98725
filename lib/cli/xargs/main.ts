import { complain, errors, ownPackage } from '../messages.js';
import { output } from '../output.js';
import { XargsBatch } from './batch.js';
import { HELP } from './help.js';
import { describeLimits, findLimits } from './limits.js';
import { parseRequest } from './settings.js';
import { readCommands } from './source.js';
import { Status, XargsError } from './status.js';

/** `args` have one character for each byte. */
export async function runXargs(args: string[]): Promise<void> {
  let batch: XargsBatch | undefined;
  try {
    const request = parseRequest(args);
    if (request === 'help') return output.line(HELP);
    if (request === 'version') return output.line(`clpr xargs ${ownPackage().version}`);
    const limits = findLimits(request.maxChars);
    if (request.showLimits) errors.write(describeLimits(limits));
    batch = new XargsBatch(request, readCommands(request, limits));
    await batch.finish();
    process.exitCode = batch.status;
  } catch (error) {
    if (!(error instanceof XargsError)) throw error;
    complain(error.message);
    // As in GNU xargs, a command's failure outranks a later fault in the input.
    process.exitCode = batch?.status || Status.error;
  }
}
