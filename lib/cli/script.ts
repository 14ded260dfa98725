import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { replaceProcess } from '../command/replace.js';
import { invalid } from '../errors/check.js';
import { ClprError } from '../errors/clpr-error.js';
import { type Hosted, hostScript } from '../orchestrator/hosting.js';
import { resolveFrom } from '../worker/entry.js';
import { output } from './output.js';

const ownManifest = join(__dirname, '../package.json');

export function ownPackage(): { version: string } {
  return JSON.parse(readFileSync(ownManifest, 'utf8'));
}

/** Starts again with the copy of clpr that the script imports, and with its tsx if it needs one. */
export function useScriptsClpr(script: string, toLoad: boolean): void {
  const manifest = resolveFrom(script, 'clpr/package.json');
  const theirs =
    manifest && manifest !== realpathSync(ownManifest) ? join(dirname(manifest), 'dist/cli.js') : undefined;
  const hasLoader = /--(import|require|loader|experimental-loader)/.test(
    `${process.execArgv} ${process.env.NODE_OPTIONS}`,
  );
  const tsx = toLoad && /\.[cm]?tsx?$/.test(script) && !hasLoader ? resolveFrom(script, 'tsx') : undefined;
  if (!theirs && !tsx) return;
  const loader = tsx ? ['--import', pathToFileURL(tsx).href] : [];
  replaceProcess([
    process.execPath,
    ...process.execArgv,
    ...loader,
    theirs ?? __filename,
    ...process.argv.slice(2),
  ]);
}

/** Loads the script without running its main, and returns its orchestrators. */
export async function loadScript(given: string): Promise<Hosted[]> {
  if (!statSync(given, { throwIfNoEntry: false })?.isFile())
    throw invalid(`The script ${resolve(given)} is not a file. Check the path.`);
  const script = realpathSync(given);
  useScriptsClpr(script, true);
  output.reserve();
  const neverLoads = (): void => {
    throw invalid(
      `${script} never finishes loading: it awaits something that cannot happen. Move that into addMain.`,
    );
  };
  const stalled = new Promise<void>((done) => process.once('beforeExit', () => done())).then(neverLoads);
  const found = await Promise.race([hostScript(script), stalled]);
  if (found?.length) return found;
  throw invalid(
    `${script} makes no orchestrator. It must import clpr, and call newOrchestrator() and addAction() as it loads. For a file made by clpr build, give its source.`,
  );
}

export async function loadAction(script: string, action: string): Promise<Hosted> {
  const all = await loadScript(script);
  const found = all.find(({ callbacks }) => callbacks.has(action));
  if (found) return found;
  const known = all.flatMap(({ callbacks }) => [...callbacks.keys()]).join(', ') || 'none';
  throw new ClprError(
    'CLPR_UNKNOWN_ACTION',
    `${script} has no action "${action}". Its actions are: ${known}.`,
  );
}
