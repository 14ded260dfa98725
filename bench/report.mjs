const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

export const round = (value) =>
  Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });

/** `samples` maps each contender to its measurements. For a target of `times`, a ratio above 1 is a win. */
export function summarise(row, samples) {
  const [[, ours], ...others] = [...samples].map(([name, values]) => [name, median(values)]);
  const { times, atMost } = row.target;
  const isRate = row.unit.endsWith('/s');
  const [best] = others.toSorted(([, a], [, b]) => (isRate ? b - a : a - b));
  const ratio = !best ? ours : times && !isRate ? best[1] / ours : ours / best[1];
  return { row, ours, others, best, ratio, met: times ? ratio >= times : ratio <= atMost };
}

const tableOf = (head, lines) =>
  [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function table(results) {
  const lines = results
    .filter(({ row }) => row.group !== 'sizes')
    .map(({ row, ours, best, ratio, met }) => {
      const { times, atMost } = row.target;
      const target = times ? `≥ ${times}x` : `≤ ${atMost}${best ? 'x' : ` ${row.unit}`}`;
      const against = best ? [`${best[0]}: ${round(best[1])}`, `${round(ratio)}x`] : ['', ''];
      return [row.title, `${round(ours)} ${row.unit}`, ...against, target, met ? 'yes' : '**no**'];
    });
  return tableOf(['Work', 'clpr', 'Against', 'Ratio', 'Target', 'Met'], lines);
}

/** A line for each size and a column for each kind of value. A miss is in bold. */
export function sizeTable(results, sizeName) {
  const swept = results.filter(({ row }) => row.group === 'sizes');
  const [kinds, sizes] = ['kind', 'size'].map((field) => [
    ...new Set(swept.map(({ row }) => row.payload[field])),
  ]);
  const cell = (kind, size) => {
    const found = swept.find(({ row }) => row.payload.kind === kind && row.payload.size === size);
    if (!found) return '';
    const { ratio, ours, best, met } = found;
    return `${met ? `${round(ratio)}x` : `**${round(ratio)}x**`} (${round(ours)}; ${round(best[1])})`;
  };
  return tableOf(
    ['Size', ...kinds],
    sizes.map((size) => [sizeName(size), ...kinds.map((kind) => cell(kind, size))]),
  );
}

export function details({ row, ours, others, ratio }) {
  const figures = [[row.contenders[0], ours], ...others].map(([name, value]) => `${name} ${round(value)}`);
  return `${row.title} (${row.unit}): ${round(ratio)}x; ${figures.join('; ')}`;
}
