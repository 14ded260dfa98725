import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { replaceProcess } from '../command/replace.js';
import { invalid } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { type Hosted, hosted, hostScript } from '../orchestrator/hosting.js';
import { ModulePool } from '../orchestrator/module-pool.js';
import { resolvePath } from '../paths/path.js';
import { resolveFrom, scriptArguments } from '../worker/entry.js';
import { lineage } from '../worker/lineage.js';
import { splitOptions, typeScriptFlags } from '../worker/node-flags.js';
import { type ModuleSummary, SUMMARY_ACTION } from '../worker/registry.js';
import { sourcesOf } from '../worker/source-watch.js';
import { output } from './output.js';

const ownManifest = join(__dirname, '../package.json');

/** Starts again with the copy of clpr that the script imports, and with its tsx if it needs one. */
export function useScriptsClpr(script: string, toLoad: boolean): void {
  const manifest = resolveFrom(script, 'clpr/package.json');
  const theirs =
    manifest && manifest !== realpathSync(ownManifest) ? join(dirname(manifest), 'dist/cli.js') : undefined;
  const flags = [...process.execArgv, ...splitOptions(process.env.NODE_OPTIONS)];
  const loader = toLoad ? typeScriptFlags(script, flags).filter((flag) => !flags.includes(flag)) : [];
  if (!theirs && loader.length === 0) return;
  replaceProcess([
    process.execPath,
    ...process.execArgv,
    ...loader,
    theirs ?? join(__dirname, 'cli.js'),
    ...process.argv.slice(2),
  ]);
}

/** Loads the script without running its main, and returns its orchestrators. */
async function loadOrchestrators(script: string): Promise<Hosted[]> {
  const neverLoads = (): void => {
    throw invalid(
      `${script} never finishes loading: it awaits something that cannot happen. Move that into addMain.`,
    );
  };
  const stalled = new Promise<void>((done) => process.once('beforeExit', () => done())).then(neverLoads);
  return (await Promise.race([hostScript(script), stalled])) ?? [];
}

/** Has a worker load the script as a plain module. Returns nothing if it turns out to define actions instead. */
async function loadModule(script: string, concurrency: number | undefined): Promise<Hosted[] | undefined> {
  const { resources, action } = ModulePool.internals(new ModulePool(script, { concurrency }));
  const { functions, definesActions } = (await action(SUMMARY_ACTION).run()) as ModuleSummary;
  if (!definesActions) return [{ resources, actions: new Map(functions.map((name) => [name, name])) }];
  await resources.close(true);
  return undefined;
}

/** Only to choose which way to try first, so that neither kind of script is loaded where it need not be. */
function mentionsOrchestrator(script: string): boolean {
  return [...sourcesOf(script)].some((file) =>
    /\b(newOrchestrator|addAction)\b/.test(readFileSync(file, 'utf8')),
  );
}

/** Returns the orchestrators that the script makes, or else a pool over the functions that it exports. */
export async function loadScript(given: string, concurrency?: number): Promise<Hosted[]> {
  if (!statSync(given, { throwIfNoEntry: false })?.isFile())
    throw invalid(`The script ${resolvePath(given)} is not a file. Check the path.`);
  const script = realpathSync(given);
  useScriptsClpr(script, true);
  output.reserve();
  lineage.hosting = true;
  scriptArguments.length = 0;
  const isScript = mentionsOrchestrator(script);
  let found = (!isScript && (await loadModule(script, concurrency))) || (await loadOrchestrators(script));
  if (found.length === 0 && isScript) found = (await loadModule(script, concurrency)) ?? [];
  if (hosted.length === 0 && !found.some(({ actions }) => actions.size > 0)) {
    throw invalid(
      `${script} makes no orchestrator, and exports no function. Export the functions to run, or call newOrchestrator() and addAction() as it loads. For a file made by clpr build, give its source.`,
    );
  }
  for (const { resources } of found) resources.concurrency = concurrency ?? resources.concurrency;
  return found;
}

export async function loadAction(script: string, action: string, concurrency?: number): Promise<Hosted> {
  const all = await loadScript(script, concurrency);
  const found = all.find(({ actions }) => actions.has(action));
  if (found) return found;
  const known = all.flatMap(({ actions }) => [...actions.keys()]).join(', ') || 'none';
  throw new ClprError(
    'CLPR_UNKNOWN_ACTION',
    `${script} has no action "${action}". Its actions are: ${known}.`,
  );
}
