// What all the jobs of a run share.

import { openSync } from 'node:fs';
import { invalid } from '../../errors/check.js';
import { tempDirSync } from '../../fs/temporary.js';
import { environmentEntries } from '../../process/environment.js';
import type { Command } from '../engine/plan.js';
import { readEscapes, toText } from './bytes.js';
import { EVERY_VALUE, type Placeholders } from './placeholders.js';
import { openResults, type Results } from './results.js';
import type { Settings } from './settings.js';
import { Shell } from './shell.js';
import type { Row } from './sources.js';
import { type CommandTemplate, commandTemplate, type Template, textTemplate } from './templates.js';

export interface Recipe {
  command: CommandTemplate;
  shell: Shell;
  /** Without the variables that each job sets. */
  environment: string[];
  slotVariable: string | undefined;
  tag: Template | undefined;
  workdir: Template | undefined;
  results: Results | undefined;
  /** Where --cat puts the blocks. */
  blockFolder: string | undefined;
  /** A descriptor of the terminal, with --tty. */
  terminal: number | undefined;
  showsOnStdout: boolean;
  showsOnStderr: boolean;
  onStart?(job: Command): void;
}

function tagTemplate(settings: Settings, placeholders: Placeholders): Template | undefined {
  if (!settings.has('tag', 'tagstring') || settings.buffering === 'ungroup') return undefined;
  const given = settings.value('tagstring');
  const parts = given === undefined ? [EVERY_VALUE] : placeholders.parse(readEscapes(given));
  return textTemplate([...parts, '\t'], settings);
}

function openTerminal(): number | undefined {
  try {
    return openSync('/dev/tty', 'r');
  } catch {
    // With no terminal the jobs still run, as under GNU parallel.
    return undefined;
  }
}

export function makeRecipe(settings: Settings, placeholders: Placeholders, names: Row): Recipe {
  const workdir = settings.value('workdir');
  if (workdir === '...') throw invalid('clpr parallel does not support --workdir ... (three dots).');
  const results = settings.value('results');
  const slotVariable = toText(settings.value('process-slot-var') ?? '') || undefined;
  const environment = environmentEntries({
    ...process.env,
    PARALLEL_PID: String(process.pid),
    PARALLEL_SEQ: undefined,
    PARALLEL_JOBSLOT: undefined,
    ...(slotVariable && { [slotVariable]: undefined }),
    ...(workdir !== undefined && { PWD: undefined }),
  });
  return {
    command: commandTemplate(settings, placeholders),
    shell: new Shell(workdir !== undefined),
    environment,
    slotVariable,
    tag: tagTemplate(settings, placeholders),
    workdir: workdir === undefined ? undefined : textTemplate(placeholders.parse(workdir), settings),
    results: results === undefined ? undefined : openResults(results, settings, placeholders, names),
    blockFolder: settings.has('cat') ? tempDirSync().path : undefined,
    terminal: settings.has('tty', 'open-tty') ? openTerminal() : undefined,
    showsOnStdout: settings.last('v', 'silent') === 'v',
    showsOnStderr: settings.has('verbose'),
  };
}
