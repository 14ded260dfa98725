// Writes the template from the sources, and merges it into each translation.
// With --check, it only fails if the template is not current or a translation is not complete.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { run } from '../../scripts/checkout.mjs';
import { need } from './needs.mjs';
import { DESKTOP, languages } from './tree.mjs';

const TEMPLATE = 'po/clpr-monitor.pot';
const HEADER = `msgid ""
msgstr ""
"Project-Id-Version: clpr-monitor\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=UTF-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
`;

function extract(...args) {
  const common = [
    '--from-code=UTF-8',
    '--add-comments=Translators',
    '--add-location=file',
    '--no-wrap',
    '-o',
    '-',
  ];
  const text = execFileSync('xgettext', [...common, ...args], { encoding: 'utf8' });
  // Its own header holds the time, which would make each run differ.
  return text.slice(text.indexOf('\n\n') + 1);
}

function template() {
  const sources = readdirSync('src', { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => `src/${name}`)
    .sort();
  const code = extract('--language=JavaScript', ...sources);
  const data = extract('data/monitor.desktop.in', 'data/monitor.metainfo.xml.in');
  return execFileSync('msguniq', ['--no-wrap'], { input: HEADER + code + data, encoding: 'utf8' });
}

need('gettext');
process.chdir(DESKTOP);
const catalogs = languages().map((language) => `po/${language}.po`);
if (!process.argv.includes('--check')) {
  writeFileSync(TEMPLATE, template());
  for (const catalog of catalogs)
    run('msgmerge', '--quiet', '--update', '--backup=none', '--no-wrap', '--no-location', catalog, TEMPLATE);
} else if (template() !== readFileSync(TEMPLATE, 'utf8')) {
  console.error(`desktop/${TEMPLATE} does not match the sources. Run "npm run translations" in desktop/.`);
  process.exitCode = 1;
} else {
  // msgcmp fails at a missing, empty or fuzzy message.
  for (const catalog of catalogs) run('msgcmp', catalog, TEMPLATE);
}
