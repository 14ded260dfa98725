import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sandbox } from './support/sandbox.js';
import { hasGnuXargs, NO_GNU_XARGS, runWith, SHOW } from './support/xargs.js';

const ONE_LINERS = String.raw`
printf '%s\n' "a 'b c' \"d e\"f" 'g\ h "" i' | xargs ./show
printf 'a\rb \r\vc\n\fd ""' | xargs ./show
printf 'a b "c\nd"' | xargs ./show
printf 'a b c "d' | xargs -x -n2 ./show
printf 'a b "c' | xargs -n1 false
printf 'a\0b c\n' | xargs ./show
printf 'a\0\0b c\377\0' | xargs -0 ./show "$(printf '\376')"
for d in , '\n' '\x2c' '\054' '\\' ab '\400' '\q'; do printf 'a,b\nc\\d' | xargs -d "$d" ./show; echo $?; done
echo a b | xargs; xargs </dev/null; xargs -r echo no </dev/null; xargs -I{} echo no </dev/null
echo a END b | xargs -E END; printf 'a END' | xargs -eEND; echo a _ b | xargs -E_ --eof
printf 'a \n\nb\nc\\ \nd\ne\n' | xargs -L1 ./show; seq 3 | xargs -l2; seq 2 | xargs --max-lines
printf ' a  b \n\n"c" $&\n' | xargs -I@ ./show @ x@@y; echo a | xargs -i echo {}; echo echo | xargs -i {}
for f in '-n2 -L1' '-L1 -n2' '-i -n2' '-i -n1' '-n2 -i' '-i -l' '-l -i'; do printf 'a b c\nd\n' | xargs $f ./show {}; done
seq 5 | xargs -rtn2 echo 2>&1; seq 3 | xargs --max-a=2 --no-run -- echo -n
for f in -n0 -nx -L0 -P-1 --max --null=1 -n '-a nowhere' --process-slot-var=a=b -s0; do echo a | xargs $f; echo $?; done
seq 100 110 | xargs -s 20 echo; seq 100 110 | xargs -x -s 20 echo; seq 100 110 | xargs -x -n4 -s 20 echo
echo a bbbbbbbbbbbb c | xargs -s 12 echo
seq 100000 | xargs sh -c 'echo $# $1'
seq 100000 | tr '\n' '\0' | xargs -0 -s 300000 sh -c 'echo $# $1'
head -c 140000 /dev/zero | tr '\0' a | xargs -s 200000 true
seq 900000 | xargs -s 2000000 echo | wc -w
seq 3 | xargs -n1 sh -c 'echo $0; exit $(($0 == 2))'
seq 300 | xargs -n1 sh -c 'echo $0; exit $(($0 == 200 ? 255 : 0))'
printf 'a b "c' | xargs -n1 sh -c 'echo $0; exit 255'
seq 3 | xargs -n1 sh -c 'echo $0; kill $$'
for program in no-such-program ./list ./ '' ./list/x; do echo a | xargs "$program"; echo $?; done
echo in | xargs -a list -n1 sh -c 'cat; echo $0'; echo in | xargs -a - sh -c 'cat; echo $0'
seq 12 | xargs -P0 -n1 echo | sort -n; seq 2 | xargs -n1 --process-slot-var=SLOT sh -c 'echo $SLOT'
printf '%s\0' '' 'a b' "it's" "'\$" a=b '~' a~ '{' '{}' é "$(printf 'a\tb\001\377')" | xargs -0t true 2>&1
seq 30000 | xargs -t -n3000 echo 2>&1 | cksum
xargs --show-limits -r -s 5000 </dev/null 2>&1 | grep -e buffer -e parallelism -e smallest
yes | xargs -n1 echo | head -1`;

function compare(source, options) {
  expect(runWith('clpr', source, options)).toEqual(runWith('gnu', source, options));
}

function folderWithFiles() {
  const { write, folder } = sandbox();
  write('show', SHOW, 0o755);
  write('list', 'a\nb\n');
  return folder;
}

test.for(ONE_LINERS.trim().split('\n'))('as GNU xargs: %s', (source, { skip }) => {
  skip(!hasGnuXargs, NO_GNU_XARGS);
  compare(source, { cwd: folderWithFiles() });
});

const RUNS = { seed: 14, numRuns: 60 };

test('random input splits as under GNU xargs', { timeout: 120_000 }, ({ skip }) => {
  skip(!hasGnuXargs, NO_GNU_XARGS);
  const cwd = folderWithFiles();
  const rare = ['"', "'", '\\', '\t', '\r', '\0', '\xff', ',', '""', "' '", '\\ ', ' \n'];
  const piece = fc.oneof(
    { weight: 3, arbitrary: fc.constantFrom('a', 'bcd', 'E', ' ', '\n') },
    { weight: 1, arbitrary: fc.constantFrom(...rare) },
  );
  const flag = fc.oneof(
    fc.constantFrom('-0', '-d,', '-EE', '-I{}', '-L1', '-L2', '-n1', '-n3', '-r', '-x'),
    fc.integer({ min: 10, max: 24 }).map((size) => `-s${size}`),
  );
  const pieces = fc.array(piece, { maxLength: 30, size: 'max' });
  const splitsAlike = fc.property(pieces, fc.array(flag, { maxLength: 4 }), (text, args) =>
    compare('xargs "$@" ./show {}', { cwd, args, input: Buffer.from(text.join(''), 'latin1') }),
  );
  fc.assert(splitsAlike, RUNS);
});

test('any bytes reach the command unchanged under -0', { timeout: 120_000 }, () => {
  const names = fc.array(fc.uint8Array({ min: 1, maxLength: 300, size: 'max' }), { minLength: 1 });
  const arrive = fc.property(names, fc.constantFrom('-n3', '-s400', '-I{}'), (items, flag) => {
    const input = Buffer.concat(items.flatMap((item) => [item, Buffer.alloc(1)]));
    const args = [flag, 'printf', '%s\\0', ...(flag === '-I{}' ? ['{}'] : [])];
    expect(runWith('clpr', 'xargs -0 "$@"', { args, input })).toEqual({
      stdout: input.toString('latin1'),
      status: 0,
    });
  });
  fc.assert(arrive, { ...RUNS, numRuns: 15 });
});
