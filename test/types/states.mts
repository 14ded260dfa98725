import { exec, newOrchestrator, type TryResult, withLock } from 'clpr';
import { typeOf } from './exact.cjs';

const clpr = newOrchestrator();
const counter = clpr.addState({ name: 'counter', setup: (n: number) => (by: number) => n + by });
const model = clpr.addState({ name: 'model', setup: async () => [async (text: string) => text, 7] });

const hits = await counter.create([0]);
const loaded = await model.singleton('model');
typeOf(hits.call(1)).is<Promise<number>>(true);
typeOf(hits.tryCall(10, 1)).is<Promise<TryResult<number>>>(true);
typeOf(loaded.call('a')).is<Promise<string>>(true);
typeOf(loaded.extras).is<[number]>(true);
typeOf((await clpr.state<(by: number) => number>('hits')).call(1)).is<Promise<number>>(true);

typeOf((await exec(['ls'])).stdout).is<string>(true);
typeOf((await exec(['ls'], { encoding: 'buffer' })).stdout).is<Buffer>(true);
typeOf(withLock('file', async () => 1)).is<Promise<number>>(true);

// @ts-expect-error a setup argument of the wrong type
counter.create(['0']);
// @ts-expect-error missing setup arguments
counter.create();
// @ts-expect-error a call argument of the wrong type
hits.call('1');
// @ts-expect-error a setup that gives no callback
clpr.addState({ name: 'bad', setup: () => 7 });
