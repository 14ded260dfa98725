// When has the entry loaded? When its module has been evaluated, or when it waits for a main
// that never runs here. The second is where the parent stood while it ran that main, and it keeps
// the code after `await clpr.addMain(...)` out of workers.

import { deferred } from '../async/deferred.js';
import { nextTurn } from '../async/timer.js';
import { builtProgram } from '../bundle/embedded.js';
import { importFile, mainScript } from './entry.js';
import { lineage } from './lineage.js';
import { mark, sharedByCopies } from './mark.js';
import { loadExports } from './module-exports.js';

const reachedMain = sharedByCopies('reachedMain', deferred());

/** What addMain returns in a worker: it never settles, and notices being awaited. */
export class ParkedMain<Value> implements Promise<Value> {
  readonly [Symbol.toStringTag] = 'Promise';

  // A promise that adopts this one, as `await` and Promise.all do, reads `then` at once and calls it in a later
  // microtask: ECMAScript's NewPromiseResolveThenableJob. A plain `.then(f)` calls it at once, and the entry goes on.
  // biome-ignore lint/suspicious/noThenProperty: it stands in for a promise
  get then(): Promise<Value>['then'] {
    let adopted = false;
    void Promise.resolve().then(() => {
      adopted = true;
    });
    return () => {
      if (adopted) reachedMain.resolve();
      return new ParkedMain();
    };
  }

  catch<Rejected>(): Promise<Value | Rejected> {
    return new ParkedMain();
  }

  finally(): Promise<Value> {
    return new ParkedMain();
  }
}

async function evaluated(): Promise<void> {
  if (mark?.module) return loadExports(mark.key, mark.module);
  if (builtProgram) return void (await builtProgram.loaded);
  const script = mainScript();
  // A CommonJS entry is done once its stack has unwound, which spares it the ES module loader.
  const { mainModule } = process as { mainModule?: NodeJS.Module };
  if (!script || (mainModule?.loaded && !lineage.hosting)) return;
  // A worker has this module in its cache, so there the import runs nothing: it only waits.
  await importFile(script);
}

/** Rejects with what the entry threw. */
export function entryLoaded(): Promise<void> {
  let parked = false;
  const park = reachedMain.promise.then(() => {
    parked = true;
    return nextTurn();
  });
  return Promise.race([park, nextTurn().then(() => (parked ? park : evaluated()))]);
}
