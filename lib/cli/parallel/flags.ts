// Reads flags as GNU parallel does: bundled, abbreviated, in either case, and up to the first other word.

import { invalid } from '../../errors/check.js';
import { toText } from './bytes.js';

/** Each flag's other names. A dash inside a long name is optional. */
const SWITCHES = {
  bar: '',
  cat: '',
  csv: '',
  'dry-run': 'dr',
  eta: '',
  exit: 'x',
  group: '',
  help: 'h',
  'keep-order': 'k',
  'line-buffer': 'line-buffered lb',
  link: 'xapply',
  m: '',
  'no-keep-order': 'no-k',
  'no-run-if-empty': 'r',
  null: '0',
  'open-tty': 'o',
  pipe: 'spreadstdin',
  'pipe-part': '',
  plain: '',
  plus: '',
  progress: '',
  quote: 'q',
  regexp: 'regex',
  'remove-rec-sep': 'rrs',
  resume: '',
  'resume-failed': '',
  'retry-failed': '',
  shuf: '',
  silent: '',
  'skip-first-line': '',
  tag: '',
  tty: '',
  ungroup: 'u',
  v: '',
  verbose: 't',
  version: 'V',
  'will-cite': 'no-notice nn gnu',
  X: '',
  xargs: '',
} as const;

const WITH_VALUE = {
  'arg-file': 'a',
  'arg-file-sep': '',
  'arg-sep': '',
  basenameextensionreplace: 'bner',
  basenamereplace: 'bnr',
  block: 'block-size',
  colsep: 'C',
  delay: '',
  delimiter: 'd',
  dirnamereplace: 'dnr',
  E: '',
  extensionreplace: 'er',
  halt: 'halt-on-error',
  header: '',
  I: '',
  joblog: 'jl',
  jobs: 'j max-procs P',
  journal: '',
  L: '',
  'max-args': 'n',
  'max-chars': 's',
  'max-memory': '',
  trace: '',
  'max-replace-args': 'N',
  memfree: '',
  nice: '',
  'process-slot-var': '',
  profile: 'J',
  recend: '',
  recstart: '',
  results: 'result res',
  retries: '',
  seqreplace: '',
  slotreplace: '',
  tagstring: '',
  timeout: '',
  tmpdir: 'tempdir',
  trim: '',
  workdir: 'wd',
} as const;

const OPTIONAL_VALUE = { eof: 'e', 'max-lines': 'l', replace: 'i' } as const;

/** Known by name, so that an abbreviation of one is not taken for another flag. */
const UNSUPPORTED = `S sshlogin sshloginfile slf ssh ssh-delay M controlmaster onall nonall filter-hosts hostgroups hgrp
  transfer transferfile tf return trc cleanup basefile bf rsync-opts env record-env session sql sql-master sql-worker
  sql-and-worker rpl parens filter template tmpl group-by shard bin round-robin tee fifo block-timeout bt files
  output-as-files semaphore semaphore-name semaphore-timeout id st fg bg wait tmux tmux-pane latest-line ll color
  color-failed ctag ctagstring compress compress-program decompress-program load limit noswap memsuspend term-seq
  p interactive shebang shebang-wrap hashbang embed shell-quote shell-completion show-limits min-version total-jobs
  number-of-cpus number-of-cores number-of-threads number-of-sockets max-line-length-allowed tollef
  use-cpus-instead-of-cores use-cores-instead-of-threads use-sockets-instead-of-threads`;

export type FlagName = keyof typeof SWITCHES | keyof typeof WITH_VALUE | keyof typeof OPTIONAL_VALUE;

/** In the order given. A switch has the value ''. */
export type Flags = [name: FlagName, value: string][];

const withoutDashes = (name: string): string => name.replaceAll('-', '');

const NAMES = new Map<string, string>(UNSUPPORTED.split(/\s+/).map((name) => [withoutDashes(name), name]));
for (const [name, others] of Object.entries({ ...SWITCHES, ...WITH_VALUE, ...OPTIONAL_VALUE })) {
  for (const alias of `${name} ${others}`.trim().split(' ')) NAMES.set(withoutDashes(alias), name);
}

function findFlag(written: string): FlagName {
  const isLong = written.startsWith('--');
  const key = withoutDashes(isLong ? written.toLowerCase() : written);
  const starting = isLong && key !== '' ? [...NAMES].filter(([alias]) => alias.startsWith(key)) : [];
  const exact = NAMES.get(key);
  const [name, ...others] = exact ? [exact] : new Set(starting.map(([, flag]) => flag));
  if (name === undefined)
    throw invalid(`clpr parallel has no flag ${toText(written)}. Add --help for its flags.`);
  if (others.length > 0) throw invalid(`${written} could be any of --${[name, ...others].join(', --')}.`);
  if (name in SWITCHES || name in WITH_VALUE || name in OPTIONAL_VALUE) return name as FlagName;
  throw invalid(`clpr parallel does not support ${written}. Add --help for the flags that it does.`);
}

/** Returns the flags, and the words after them. */
export function readFlags(args: readonly string[]): { flags: Flags; rest: string[] } {
  const flags: Flags = [];
  let at = 0;
  const nextValue = (name: FlagName, written: string): string => {
    if (name in SWITCHES) return '';
    if (name in OPTIONAL_VALUE) {
      const fits = name === 'max-lines' ? /^\d+$/ : /^(?!-.)/;
      return at < args.length && fits.test(args[at]) ? args[at++] : '';
    }
    if (at === args.length) throw invalid(`${written} needs a value.`);
    return args[at++];
  };

  while (at < args.length && /^-./s.test(args[at])) {
    const word = args[at++];
    if (word === '--') break;
    if (word.startsWith('--')) {
      const [written] = word.split('=', 1);
      const name = findFlag(written);
      if (written !== word && name in SWITCHES) throw invalid(`${written} takes no value.`);
      flags.push([name, written === word ? nextValue(name, written) : word.slice(written.length + 1)]);
      continue;
    }
    for (let letter = 1; letter < word.length; letter++) {
      const name = findFlag(`-${word[letter]}`);
      const attached = name in SWITCHES ? '' : word.slice(letter + 1);
      flags.push([name, attached || nextValue(name, `-${word[letter]}`)]);
      letter += attached.length;
    }
  }
  return { flags, rest: args.slice(at) };
}
