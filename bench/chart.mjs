import { round } from './report.mjs';

const [WIDTH, LABELS, ROW, TOP] = [940, 470, 24, 44];
const TICKS = [0.5, 1, 2, 4, 8, 16, 32];

const x = (times) => LABELS + (Math.log2(Math.min(Math.max(times, 0.5), 40)) + 1) * 64;
const text = (left, top, words, anchor = 'start') =>
  `<text x="${left.toFixed(1)}" y="${top}" text-anchor="${anchor}">${words.replaceAll('`', '').replaceAll('&', '&amp;')}</text>`;

/** An SVG of how many times faster clpr is than the best peer, for each row that has a peer. */
export function chart(results) {
  const rows = results.filter(({ row, best }) => best && row.target.times && row.group !== 'sizes');
  const height = TOP + rows.length * ROW + 8;
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP - 4}V${height - 8}" stroke="${tick === 1 ? '#333' : '#ddd'}"/>`,
    text(x(tick), TOP - 8, `${tick}x`, 'middle'),
  ]);
  const bars = rows.flatMap(({ row, ratio, met }, index) => {
    const [times, target] = [ratio, row.target.times];
    const top = TOP + index * ROW;
    const [from, to] = [x(1), x(times)].sort((a, b) => a - b);
    return [
      text(LABELS - 8, top + 15, row.title, 'end'),
      `<rect x="${from.toFixed(1)}" y="${top + 4}" width="${(to - from).toFixed(1)}" height="14" fill="${met ? '#3a7ca5' : '#d1495b'}"/>`,
      `<path d="M${x(target).toFixed(1)} ${top + 1}v20" stroke="#111" stroke-width="2"/>`,
      text(Math.max(to, x(target)) + 6, top + 15, `${round(times)}x`),
    ];
  });
  const caption = 'Times as fast as the fastest peer. A black mark is the target; a red bar misses it.';
  return svg(height, caption, [...grid, ...bars]);
}

const COLOURS = ['#3a7ca5', '#d1495b', '#edae49', '#66a182'];

/** An SVG of the round trip's time against the payload's size, on logarithmic axes, with a panel for each kind. */
export function sizeChart(results, sizeName) {
  const swept = results.filter(({ row }) => row.group === 'sizes');
  const y = (microseconds) => 330 - (Math.log10(microseconds) - 1) * 54;
  const times = ['10 µs', '100 µs', '1 ms', '10 ms', '100 ms', '1 s'];
  const parts = times.flatMap((label, power) => [
    `<path d="M60 ${y(10 ** (power + 1))}H${WIDTH - 10}" stroke="#ddd"/>`,
    text(54, y(10 ** (power + 1)) + 4, label, 'end'),
  ]);
  const names = swept[0]?.row.contenders ?? [];
  for (const [panel, kind] of [...new Set(swept.map(({ row }) => row.payload.kind))].entries()) {
    const points = swept.filter(({ row }) => row.payload.kind === kind);
    const left = ({ row }) => 85 + panel * 295 + (Math.log2(row.payload.size) - 10) * 15;
    parts.push(text(205 + panel * 295, 48, kind, 'middle'));
    for (const point of points.filter((_, at) => at % 2 === 0))
      parts.push(text(left(point), 350, sizeName(point.row.payload.size), 'middle'));
    for (const at of names.keys()) {
      const line = points.map(
        (point) => `${left(point)},${y(at ? point.others[at - 1][1] : point.ours).toFixed(1)}`,
      );
      parts.push(
        `<polyline points="${line.join(' ')}" fill="none" stroke="${COLOURS[at]}" stroke-width="${at ? 1.5 : 3}"/>`,
      );
    }
  }
  for (const [at, name] of names.entries())
    parts.push(
      `<path d="M${85 + at * 170} 374h20" stroke="${COLOURS[at]}" stroke-width="3"/>`,
      text(110 + at * 170, 378, name),
    );
  return svg(392, 'Time for a value to go to a worker and back. Lower is better.', parts);
}

function svg(height, caption, parts) {
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12">`,
    `<title>${caption}</title>`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(8, 16, caption),
    ...parts,
    '</svg>\n',
  ].join('\n');
}
