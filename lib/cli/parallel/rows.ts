// Combines the input sources. The first is read as it comes, and the others whole.

import type { Settings } from './settings.js';
import { type Row, type Runs, readSource } from './sources.js';

const RUN_LENGTH = 1024;
/** Stands for an empty source beside others that are not. */
const BLANK: Row = [''];

export async function collect<Item>(runs: Runs<Item>): Promise<Item[]> {
  const all: (readonly Item[])[] = [];
  for await (const run of runs) all.push(run);
  return all.flat();
}

export async function* inRuns<Item>(items: Iterable<Item>): Runs<Item> {
  let run: Item[] = [];
  for (const item of items) {
    if (run.push(item) < RUN_LENGTH) continue;
    yield run;
    run = [];
  }
  yield run;
}

async function takeHeader(runs: Runs<Row>): Promise<[header: Row, rest: Runs<Row>]> {
  const iterator = runs[Symbol.asyncIterator]();
  let step = await iterator.next();
  while (!step.done && step.value.length === 0) step = await iterator.next();
  const [header = BLANK, ...others]: readonly Row[] = step.value ?? [];
  async function* rest(): Runs<Row> {
    yield others;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [header, rest()];
}

/** Each way to extend `start` by one row of each list. */
function* product(start: Row, lists: Row[][]): Iterable<Row> {
  if (lists.length === 0) yield start;
  else for (const row of lists[0]) yield* product([...start, ...row], lists.slice(1));
}

function zip(left: readonly Row[], right: readonly Row[]): Row[] {
  return left.slice(0, right.length).map((row, index) => [...row, ...right[index]]);
}

async function* orBlank(runs: Runs<Row>, others: Row[][]): Runs<Row> {
  let empty = true;
  for await (const run of runs) {
    empty &&= run.length === 0;
    yield run;
  }
  if (empty && others.some((rows) => rows.length > 0)) yield [BLANK];
}

async function* everyCombination(first: Runs<Row>, others: Row[][], linked: boolean[]): Runs<Row> {
  // The first list is of what is linked to the first source, if anything is.
  const lists: (Row[] | undefined)[] = [undefined];
  for (const [index, given] of others.entries()) {
    const rows = given.length > 0 ? given : [BLANK];
    const previous = linked[index] ? lists.pop() : undefined;
    lists.push(previous ? zip(previous, rows) : rows);
  }
  const [partners, ...rest] = lists as [Row[] | undefined, ...Row[][]];
  function* extend(rows: readonly Row[]): Iterable<Row> {
    for (const row of rows) yield* product(row, rest);
  }
  let count = 0;
  for await (const run of first) {
    yield* inRuns(extend(partners ? zip(run, partners.slice(count, count + run.length)) : run));
    count += run.length;
    if (partners && count >= partners.length) return;
  }
}

/** With --link, a shorter source starts again until the longest has ended. */
async function* sideBySide(first: Runs<Row>, others: Row[][]): Runs<Row> {
  const longest = Math.max(...others.map((rows) => rows.length));
  const seen: Row[] = [];
  let count = 0;
  const extend = (row: Row): Row => {
    const index = count++;
    if (index < longest) seen.push(row);
    return [...row, ...others.flatMap((rows) => rows[index % rows.length] ?? BLANK)];
  };
  for await (const run of first) yield run.map(extend);
  const period = count;
  while (period > 0 && count < longest) yield [extend(seen[count % period])];
}

async function* shuffled(runs: Runs<Row>): Runs<Row> {
  const rows = await collect(runs);
  for (let at = rows.length - 1; at > 0; at--) {
    const other = Math.floor(Math.random() * (at + 1));
    [rows[at], rows[other]] = [rows[other], rows[at]];
  }
  yield* inRuns(rows);
}

/** Returns the rows, and the names that --header gives to their columns. */
export async function readRows(settings: Settings): Promise<{ names: Row; rows: Runs<Row> }> {
  const sources = settings.sources.length > 0 ? settings.sources : [{ linked: false }];
  const opened = sources.map((source, index) =>
    readSource(source, settings, index === 0 && settings.has('skip-first-line')),
  );
  const names: string[] = [];
  for (let index = 0; settings.has('header') && index < opened.length; index++) {
    const [header, rest] = await takeHeader(opened[index]);
    names.push(...header.map((name) => name.replace(/\r$/, '')));
    opened[index] = rest;
  }
  let [rows] = opened;
  if (opened.length > 1) {
    const others = await Promise.all(opened.slice(1).map(collect));
    const linked = sources.slice(1).map((source) => source.linked);
    rows = orBlank(rows, others);
    rows = settings.has('link') ? sideBySide(rows, others) : everyCombination(rows, others, linked);
  }
  return { names, rows: settings.has('shuf') ? shuffled(rows) : rows };
}
