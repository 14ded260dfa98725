import { invalid } from '../../errors/check.js';

export async function runXargs(args: string[]): Promise<void> {
  throw invalid(`clpr xargs cannot run ${args.join(' ')} yet.`);
}
