import { type ActionContext, type Job, newOrchestrator, newPool, type Orchestrator } from 'clpr';
import { typeOf } from './exact.cjs';

interface Tasks {
  resize(args: { path: string }, context: ActionContext<{ quality: number }>): Promise<number>;
  pages(path: string): Generator<string, void>;
  rows(): AsyncGenerator<number[]>;
  maybe(n?: number): boolean;
  default(text: string): string;
  LIMIT: number;
}

const pool = newPool<Tasks>('tasks.js', { data: { quality: 80 } });
typeOf(pool.action('resize').run({ path: 'a' })).is<Promise<number>>(true);
typeOf(pool.action('resize').broadcast({ path: 'a' })).is<Promise<number[]>>(true);
typeOf(pool.action('pages').stream('a')).is<AsyncIterableIterator<string>>(true);
typeOf(pool.action('rows').stream()).is<AsyncIterableIterator<number[]>>(true);
typeOf(pool.action('maybe').run()).is<Promise<boolean>>(true);
typeOf(pool.action().run('a')).is<Promise<string>>(true);
typeOf(pool.startAction(pool.action('maybe'), 1)).is<Job<boolean>>(true);
typeOf(newPool<(n: number) => number>('whole.cjs').action().run(1)).is<Promise<number>>(true);
typeOf(newPool('untyped.js').action('any').run(1)).is<Promise<unknown>>(true);
typeOf(newPool('untyped.js').action().stream()).is<AsyncIterableIterator<unknown>>(true);

// @ts-expect-error no such export
pool.action('absent');
// @ts-expect-error no function
pool.action('LIMIT');
// @ts-expect-error wrong arguments
pool.action('resize').run('a');
// @ts-expect-error a pool has no entry
newPool('tasks.js', { entry: 'a.js' });

const clpr = newOrchestrator({ data: { quality: 80 } });
const quality = clpr.addAction({ name: 'quality', callback: (_: undefined, { data }) => data.quality });
typeOf(quality.run()).is<Promise<number>>(true);

export const all: Orchestrator[] = [pool, clpr];
