// Every entry point loads both ways, with no optional peer installed, and gives the same objects.

const assert = require('node:assert/strict');
const { exports: entries, peerDependencies = {} } = require('clpr/package.json');

async function main() {
  for (const peer of Object.keys(peerDependencies)) {
    assert.throws(() => require.resolve(peer), { code: 'MODULE_NOT_FOUND' }, `${peer} is installed`);
  }
  for (const entry of Object.keys(entries).filter((key) => !key.endsWith('.json'))) {
    const specifier = `clpr${entry.slice(1)}`;
    const required = require(specifier);
    const imported = await import(specifier);
    assert.notDeepEqual(Object.keys(required), [], `${specifier} exports nothing`);
    for (const name of Object.keys(required))
      assert.equal(imported[name], required[name], `${specifier}: ${name}`);
  }
  const { stdout } = await require('clpr').exec(['sh', '-c', 'echo loaded']);
  process.stdout.write(stdout);
}

main();
