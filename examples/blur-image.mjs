// Blurs one large grey image on all cores. The workers read and write it in place: no pixel is copied.
//
//   node examples/blur-image.mjs [output.pgm]

import { writeFileSync } from 'node:fs';
import { newOrchestrator, sharedBuffer } from 'clpr';

const [WIDTH, HEIGHT, BAND] = [4096, 4096, 128];

/** Fills `band`, whose first row is `top`, with the mean of each pixel of `source` and its eight neighbours. */
function blurBand({ source, band, top }) {
  for (let at = 0; at < band.length; at++) {
    const [x, y] = [at % WIDTH, top + Math.floor(at / WIDTH)];
    let sum = 0;
    for (let dy = -1; dy <= 1; dy++) {
      const row = Math.min(Math.max(y + dy, 0), HEIGHT - 1) * WIDTH;
      sum += source[row + Math.max(x - 1, 0)] + source[row + x] + source[row + Math.min(x + 1, WIDTH - 1)];
    }
    band[at] = sum / 9;
  }
}

const clpr = newOrchestrator();
const blur = clpr.addAction({ name: 'blur', callback: blurBand });

await clpr.addMain(async () => {
  const [source, blurred] = [sharedBuffer(WIDTH * HEIGHT), sharedBuffer(WIDTH * HEIGHT)];
  for (let at = 0; at < source.length; at++) source[at] = (at % WIDTH) ^ Math.floor(at / WIDTH);

  const bands = [];
  for (let top = 0; top < HEIGHT; top += BAND)
    bands.push({ source, band: blurred.subarray(top * WIDTH, (top + BAND) * WIDTH), top });
  await Promise.all(bands.map((band) => blur.run(band)));

  const alone = Buffer.alloc(source.length);
  blurBand({ source, band: alone, top: 0 });
  if (!alone.equals(blurred)) throw new Error('The workers and one process disagree.');
  console.log(`Blurred ${WIDTH} x ${HEIGHT} pixels in ${bands.length} bands, as one process does.`);
  if (process.argv[2])
    writeFileSync(process.argv[2], Buffer.concat([Buffer.from(`P5 ${WIDTH} ${HEIGHT} 255\n`), blurred]));
});
