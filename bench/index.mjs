// npm run bench -- [row ...] [--rounds N] [--charts FOLDER]

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { chart, sizeChart } from './chart.mjs';
import { isInstalled } from './measure.mjs';
import { details, sizeTable, summarise, table } from './report.mjs';
import { rows } from './rows/index.mjs';
import { sizeName } from './rows/payloads.mjs';

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, charts: { type: 'string' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
if (!(rounds >= 1) || positionals.some((id) => !rows.some((row) => row.id === id || row.group === id))) {
  console.error(
    `Use: npm run bench -- [row ...] [--rounds N] [--charts FOLDER]\nRows: sizes ${rows.map(({ id }) => id).join(' ')}`,
  );
  process.exit(2);
}

function measure(row, contender) {
  const one = fileURLToPath(new URL('one.mjs', import.meta.url));
  const output = execFileSync(process.execPath, [one, row.id, contender], {
    timeout: 120_000,
    stdio: ['ignore', 'pipe', 'inherit'],
    // It adds tens of milliseconds to each start of Node 20, and tinypool alone hides it from its children.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
  });
  return JSON.parse(output.toString().trim().split('\n').at(-1));
}

const results = [];
for (const row of rows.filter(
  ({ id, group }) => positionals.length === 0 || positionals.includes(id) || positionals.includes(group),
)) {
  if (row.needs && !isInstalled(row.needs)) {
    console.log(`Skipped "${row.title}": ${row.needs} is not installed (Debian's package "${row.needs}").`);
    continue;
  }
  const samples = new Map(row.contenders.map((name) => [name, []]));
  for (let round = 0; round < rounds * (row.timesAsManyRounds ?? 1); round++) {
    // Each round starts with the next contender, so that drift in the machine favours none.
    for (let turn = 0; turn < row.contenders.length; turn++) {
      const name = row.contenders[(round + turn) % row.contenders.length];
      samples.get(name).push(measure(row, name));
    }
  }
  results.push(summarise(row, samples));
  console.error(details(results.at(-1)));
}

const machine = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${process.platform}-${process.arch}`;
console.log(
  `\nMedians of ${rounds} rounds on ${machine}, Node ${process.versions.node}.\n\n${table(results)}\n\n${sizeTable(results, sizeName)}`,
);
if (values.charts) {
  writeFileSync(join(values.charts, 'benchmark.svg'), chart(results));
  writeFileSync(join(values.charts, 'payloads.svg'), sizeChart(results, sizeName));
}
