const median = (values) => {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};

export const round = (value) =>
  Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });

/** `samples` maps each contender that ran to its measurements. */
export function summarise(row, samples) {
  const [[, ours], ...others] = [...samples].map(([name, values]) => [name, median(values)]);
  const { atLeast, atMost } = row.target;
  const rivals = others.filter(([name]) => !row.shownOnly?.includes(name));
  const [best] = rivals.toSorted(([, a], [, b]) => (atLeast ? b - a : a - b));
  const ratio = best ? ours / best[1] : ours;
  return { row, ours, others, best, ratio, met: atLeast ? ratio >= atLeast : ratio <= atMost };
}

export function table(results) {
  const lines = ['| Work | clpr | Against | Ratio | Target | Met |', '| --- | --- | --- | --- | --- | --- |'];
  for (const { row, ours, best, ratio, met } of results) {
    const { atLeast, atMost } = row.target;
    const target = `${atLeast ? `≥ ${atLeast}` : `≤ ${atMost}`}${best ? 'x' : ` ${row.unit}`}`;
    const against = best ? [`${best[0]}: ${round(best[1])}`, `${round(ratio)}x`] : ['', ''];
    lines.push(
      `| ${[row.title, `${round(ours)} ${row.unit}`, ...against, target, met ? 'yes' : '**no**'].join(' | ')} |`,
    );
  }
  return lines.join('\n');
}

export function details({ row, ours, others }) {
  const figures = [[row.contenders[0], ours], ...others].map(([name, value]) => `${name} ${round(value)}`);
  return `${row.title} (${row.unit}): ${figures.join('; ')}`;
}
