import { invalid } from '../../errors/check.js';

export async function runParallel(args: string[]): Promise<void> {
  throw invalid(`clpr parallel cannot run ${args.join(' ')} yet.`);
}
