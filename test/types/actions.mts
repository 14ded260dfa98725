import { type Job, newOrchestrator } from 'clpr';
import { typeOf } from './exact.cjs';

await using clpr = newOrchestrator();
const add = clpr.addAction({ name: 'add', callback: ({ x, y }: { x: number; y: number }) => x + y });
const greet = clpr.addAction({
  name: 'greet',
  callback: async (name: string, { attempt }) => name + attempt,
});
const bare = clpr.addAction({ name: 'bare', callback: () => true });

typeOf(add.run({ x: 1, y: 2 })).is<Promise<number>>(true);
typeOf(greet.run('a')).is<Promise<string>>(true);
typeOf(bare.run()).is<Promise<boolean>>(true);
typeOf(clpr.startAction(greet, 'a')).is<Job<string>>(true);
typeOf(clpr.startAction(bare).getResult()).is<boolean | undefined>(true);
typeOf(clpr.startAction('add').wait()).is<Promise<unknown>>(true);
typeOf(clpr.addMain(async () => 1)).is<Promise<number>>(true);
for await (const text of greet.map(['a'])) typeOf(text).is<string>(true);
for await (const item of greet.mapSettled(['a']))
  if (item.status === 'fulfilled') typeOf(item.value).is<string>(true);

// @ts-expect-error a field of the wrong type
add.run({ x: '1', y: 2 });
// @ts-expect-error missing arguments
add.run();
// @ts-expect-error a missing field
clpr.startAction(add, { x: 1 });
// @ts-expect-error missing arguments
clpr.startAction(add);
// @ts-expect-error items of the wrong type
greet.map([1]);
// @ts-expect-error an unknown option
greet.run('a', { timeOut: 1 });
