import { round } from './report.mjs';

const [WIDTH, LABELS, ROW, TOP] = [900, 430, 24, 44];
const TICKS = [0.5, 1, 2, 4, 8, 16, 32];

const x = (times) => LABELS + (Math.log2(Math.min(Math.max(times, 0.5), 40)) + 1) * 64;
const text = (left, top, words, anchor = 'start') =>
  `<text x="${left.toFixed(1)}" y="${top}" text-anchor="${anchor}">${words.replaceAll('`', '').replaceAll('&', '&amp;')}</text>`;

/** An SVG of how many times faster clpr is than the best peer, for each row that has a peer. */
export function chart(results) {
  const rows = results.filter(({ row, best }) => best && row.contenders[0].startsWith('clpr'));
  const height = TOP + rows.length * ROW + 8;
  const grid = TICKS.flatMap((tick) => [
    `<path d="M${x(tick)} ${TOP - 4}V${height - 8}" stroke="${tick === 1 ? '#333' : '#ddd'}"/>`,
    text(x(tick), TOP - 8, `${tick}x`, 'middle'),
  ]);
  const bars = rows.flatMap(({ row, ratio, met }, index) => {
    const { atLeast, atMost } = row.target;
    const [times, target] = atLeast ? [ratio, atLeast] : [1 / ratio, 1 / atMost];
    const top = TOP + index * ROW;
    const [from, to] = [x(1), x(times)].sort((a, b) => a - b);
    return [
      text(LABELS - 8, top + 15, row.title, 'end'),
      `<rect x="${from.toFixed(1)}" y="${top + 4}" width="${(to - from).toFixed(1)}" height="14" fill="${met ? '#3a7ca5' : '#d1495b'}"/>`,
      `<path d="M${x(target).toFixed(1)} ${top + 1}v20" stroke="#111" stroke-width="2"/>`,
      text(Math.max(to, x(target)) + 6, top + 15, `${round(times)}x`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12">`,
    '<title>Speed against the best peer</title>',
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(8, 16, 'Times as fast as the best peer. A black mark is the target; a red bar misses it.'),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
