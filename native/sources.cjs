// Lists one folder's sources for binding.gyp, which has no wildcards.
const [folder, os] = process.argv.slice(2);
const foreign = os === 'mac' ? '_linux.cc' : '_darwin.cc';
for (const name of require('node:fs').readdirSync(`${__dirname}/${folder}`)) {
  if (name.endsWith('.cc') && !name.endsWith(foreign)) console.log(`native/${folder}/${name}`);
}
