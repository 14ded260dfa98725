// Shares the rows out among the jobs, for -n, -N, -L, -X, -m and --xargs.

import { invalid } from '../../errors/check.js';
import { toText } from './bytes.js';
import type { Work } from './job.js';
import type { Settings } from './settings.js';
import type { Row, Runs } from './sources.js';

/** About where GNU parallel cuts on Linux. It leaves room for more quoting within the 128 KiB of one argument. */
const LONGEST_LINE = 63_664;

const workOf = (rows: Row[]): Work => ({ values: rows.flat(), columns: rows[0]?.length ?? 1 });

/** Returns the values of each job. `lengthOf` measures the command that they would make. */
export async function* groupRows(
  rows: Runs<Row>,
  settings: Settings,
  lengthOf: (values: Row) => number,
): Runs<Work> {
  const spreads = settings.has('X', 'm');
  const given =
    settings.amount('max-replace-args') ?? settings.amount('max-args') ?? settings.amount('L', 'max-lines');
  const most = given ?? (spreads || settings.has('xargs') ? Number.POSITIVE_INFINITY : 1);
  const chars = settings.amount('max-chars');
  if (most === 0 || (most === 1 && chars === undefined)) {
    for await (const run of rows)
      yield run.map((row) => ({ values: most === 0 ? [] : row, columns: row.length }));
    return;
  }

  const limit = Math.min(chars ?? LONGEST_LINE, LONGEST_LINE);
  const mustFit = settings.has('exit') && given !== undefined;
  let group: Row[] = [];
  let length = 0;
  for await (const run of rows) {
    const full: Work[] = [];
    const close = (): void => {
      if (group.length > 0) full.push(workOf(group));
      group = [];
    };
    for (const row of run) {
      const alone = lengthOf(row);
      length += lengthOf([...row, ...row]) - alone;
      const overflows = group.length > 0 && group.length < most && length >= limit;
      if ((chars !== undefined && alone >= chars) || (overflows && mustFit)) {
        yield full;
        throw invalid(
          `The command is longer than ${limit} bytes with the input "${toText(row[0].slice(0, 50))}".`,
        );
      }
      if (overflows || group.length === most) close();
      if (group.length === 0) length = alone;
      // A group that may be the last waits, since the last is spread over the slots.
      if (group.push(row) === most && !spreads) close();
    }
    yield full;
  }
  const share = spreads ? Math.max(Math.ceil(group.length / settings.width), 1) : group.length;
  for (let at = 0; at < group.length; at += share) yield [workOf(group.slice(at, at + share))];
}
