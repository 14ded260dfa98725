import { existsSync, readdirSync, statSync } from 'node:fs';
import { currentStateId, isState } from 'clpr';
import { expect, onTestFinished, test } from 'vitest';
import { create } from './fixtures/states.mjs';
import { gone, linesOf, pidsIn } from './support/processes.js';
import { failure, range, sandbox, script, until } from './support/sandbox.js';

function setUp(options = {}) {
  const files = sandbox();
  const made = create({ concurrency: 2, databasePath: files.path('db'), ...options });
  onTestFinished(() => made.clpr.close({ force: true }));
  /** Starts a call that holds the state until `release`. */
  const occupy = async (state, method, name = method) => {
    const [started, release] = [files.path(`${name}-started`), files.path(`${name}-release`)];
    const call = state.call(method, started, release).catch((error) => error);
    await until(() => existsSync(started));
    return { call, release: () => files.write(`${name}-release`, '') };
  };
  return { ...files, ...made, occupy };
}

const codeOf = async (promise) => (await failure(promise)).code;

test('a state has an id, a name, extras and an owner, and keeps the order of its calls', async () => {
  const { box, clpr } = setUp();
  const owner = await box.create([10], { name: 'hits' });
  const [byName, byId] = [await clpr.state('hits'), await clpr.state(owner.id)];
  expect(owner).toMatchObject({ name: 'hits', isOwner: true, extras: ['extra', owner.id] });
  expect([byName, byId]).toMatchObject(range(2).map(() => ({ id: owner.id, isOwner: false })));
  expect(await Promise.all(range(3000).map((n) => [owner, byId][n % 2].call('add', 1)))).toEqual(
    range(3000).map((n) => n + 11),
  );
  expect((await byName.call('about')).id).toBe(owner.id);
  const large = Buffer.alloc(3e6, 'abc');
  expect((await owner.call('echo', large)).equals(large)).toBe(true);
  expect([isState(owner), isState({ ...owner }), isState(null), currentStateId()]).toEqual([
    true,
    false,
    false,
    undefined,
  ]);
});

test('main, pool tasks and a job each call one counter 1,000 times, and no calls interleave', async () => {
  const { box, raise, clpr } = setUp();
  const counter = await box.create([0], { name: 'hits' });
  const args = { name: 'hits', times: 1000 };
  const inMain = async () => {
    for (let i = 0; i < 1000; i++) await counter.call('addSlowly');
  };
  await Promise.all([inMain(), raise.run(args), raise.run(args), clpr.startAction(raise, args).wait()]);
  expect(await counter.call('add', 0)).toBe(4000);
});

test.each([
  ['once', false],
  ['again after it throws', true],
])('eight processes ask for one singleton, and its setup runs %s', async (_, fails) => {
  const { clpr, own, path, write } = setUp();
  const options = { log: path('setups'), failOnce: fails && path('failed') };
  const args = { name: 'model', options, started: path('ids'), release: path('release') };
  const outcomes = Promise.allSettled(range(8).map(() => clpr.startAction(own, args).wait()));
  expect(new Set(await pidsIn(path('ids'), fails ? 7 : 8)).size).toBe(1);
  write('release', '');
  const results = (await outcomes).map(({ value, reason }) => value ?? reason.message).sort();
  expect(results).toEqual([1, 2, 3, 4, 5, 6, 7, fails ? 'no model' : 8]);
  expect(linesOf(path('setups'))).toHaveLength(fails ? 2 : 1);
});

test.each(['spin', 'wait'])(
  'while a call does "%s", tryCall gives up for good and close is refused',
  async (method) => {
    const { box, occupy } = setUp();
    const state = await box.create();
    expect(await state.tryCall(0, 'add', 1)).toEqual({ ok: true, value: 1 });
    const { call, release } = await occupy(state, method);
    expect(await Promise.all([0, 20].map((time) => state.tryCall(time, 'add', 100)))).toEqual([
      { ok: false },
      { ok: false },
    ]);
    expect(await codeOf(state.close())).toBe('CLPR_CONCURRENT_ACCESS');
    const patient = state.tryCall(60_000, 'add', 1);
    release();
    expect([await call, await patient]).toEqual([undefined, { ok: true, value: 2 }]);
    expect(await state.call('add', 0)).toBe(2);
  },
);

test.each(['spin', 'wait'])(
  'interrupt ends only the call that does "%s", and all data lives on',
  async (method) => {
    const { box, clpr, occupy } = setUp({ concurrency: 1 });
    const [state, neighbour] = [await box.create([5]), await box.create([50])];
    const { call } = await occupy(state, method);
    const waiting = [state.call('add', 1), neighbour.call('add', 1)];
    (await clpr.state(state.id)).interrupt();
    expect((await call).code).toBe('CLPR_INTERRUPTED');
    expect(await Promise.all(waiting)).toEqual([6, 51]);
    expect((await state.call('about')).pid).toBe((await neighbour.call('about')).pid);
  },
);

test("an interrupt inside Node's own code leaves the host and its stdout working", async () => {
  const { box, occupy } = setUp({ concurrency: 1 });
  const [state, neighbour] = [await box.create(), await box.create()];
  for (const round of range(20)) {
    const { call } = await occupy(state, 'chatter', round);
    state.interrupt();
    expect([(await call).code, await neighbour.call('print')]).toEqual(['CLPR_INTERRUPTED', 'printed']);
  }
});

test('an interrupt hits the call made before it, and never the one made after', async () => {
  const { box, path } = setUp();
  const state = await box.create();
  for (let round = 1; round <= 300; round++) {
    const call = codeOf(state.call('spin', path('started')));
    if (round % 3 === 0) await new Promise(setImmediate);
    state.interrupt();
    if (round % 2 === 0) state.interrupt();
    expect(await call).toBe('CLPR_INTERRUPTED');
    state.interrupt();
    expect(await state.call('add', 1)).toBe(round);
  }
});

test('interrupt(true) fails every call until interrupt(false)', async () => {
  const state = await setUp().box.create();
  state.interrupt(true);
  for (const _ of range(2)) expect(await codeOf(state.call('add', 1))).toBe('CLPR_INTERRUPTED');
  state.interrupt(false);
  expect(await state.call('add', 1)).toBe(1);
});

test("an error in setup or in a call shows the state's frames and the caller's", async () => {
  const { box, path } = setUp();
  const theCaller = (work) => failure(work());
  const inSetup = await theCaller(() => box.create([0, { failOnce: path('failed') }]));
  const state = await box.create();
  const inCall = await theCaller(() => state.call('explode'));
  expect([inSetup, inCall]).toEqual([expect.any(RangeError), expect.any(TypeError)]);
  expect(inSetup.stack).toMatch(/setup .*states\.mjs[\s\S]*theCaller/);
  expect(inCall.stack).toMatch(/explode .*states\.mjs[\s\S]*theCaller/);
  expect(await codeOf(state.call('echo', () => {}))).toBe('CLPR_SERIALIZATION');
});

test.each([1, 2])('on %i hosts, states call each other, and a cycle is an error', async (concurrency) => {
  const { box, path } = setUp({ concurrency });
  const [a, b] = [await box.create(), await box.create([7])];
  expect(await a.call('relay', b.id, 'add', 1)).toBe(8);
  expect(await codeOf(a.call('relay', a.id, 'add', 1))).toBe('CLPR_CONCURRENT_ACCESS');
  expect(await codeOf(a.call('relay', b.id, 'relay', a.id, 'add', 1))).toBe('CLPR_CONCURRENT_ACCESS');
  const crossed = await Promise.allSettled([
    a.call('meet', path('a'), path('b'), b.id),
    b.call('meet', path('b'), path('a'), a.id),
  ]);
  expect(crossed.map(({ reason }) => reason?.code)).toContain('CLPR_CONCURRENT_ACCESS');
  expect(await b.call('relay', a.id, 'echo', 'still fine')).toBe('still fine');
  expect(await codeOf(box.singleton('x', [0, { needs: ['y', 'x'] }]))).toBe('CLPR_CONCURRENT_ACCESS');
});

test('unknown and shared names, a bad setup result and a closed state each have their code', async () => {
  const { box, clpr, path } = setUp();
  const [first, second] = [
    await box.create([0, { closed: path('closed') }], { name: 'twin' }),
    await box.create([], { name: 'twin' }),
  ];
  expect(await codeOf(clpr.state('nobody'))).toBe('CLPR_UNKNOWN_STATE');
  expect(await codeOf(clpr.state('twin'))).toBe('CLPR_AMBIGUOUS_NAME');
  expect(await codeOf(box.singleton('twin'))).toBe('CLPR_AMBIGUOUS_NAME');
  for (const result of [7, [], ['text']])
    expect(await codeOf(box.create([0, { result }]))).toBe('CLPR_STATE_RESULT');
  expect(await codeOf(box.create(0))).toBe('CLPR_INVALID_ARGUMENT');
  expect(await codeOf(clpr.addState({ name: 'late', setup: () => () => 0 }).create())).toBe(
    'CLPR_UNKNOWN_STATE',
  );

  const other = await clpr.state(first.id);
  await first.close();
  for (const handle of [first, other]) expect(await codeOf(handle.call('add', 1))).toBe('CLPR_CLOSED');
  expect([(await clpr.state('twin')).id, existsSync(path('closed'))]).toEqual([second.id, true]);
  await clpr.close();
  expect(await codeOf(second.call('add', 1))).toBe('CLPR_CLOSED');
});

test('a state closes when its last owner is disposed or dead', async () => {
  const { box, clpr, own, path } = setUp();
  const job = clpr.startAction(own, {
    name: 'shared',
    options: { closed: path('closed') },
    started: path('id'),
  });
  await pidsIn(path('id'));
  const [owner, guest] = [await box.singleton('shared'), await clpr.state('shared')];
  await owner[Symbol.asyncDispose]();
  expect(await guest.call('add', 1)).toBe(1);
  job.kill('SIGKILL');
  await until(() => existsSync(path('closed')));
  expect([await codeOf(guest.call('add', 1)), await codeOf(clpr.state('shared'))]).toEqual([
    'CLPR_CLOSED',
    'CLPR_UNKNOWN_STATE',
  ]);
});

test("a dedicated state has its own process, and a host's death costs only its states", async () => {
  const { box, clpr, occupy } = setUp({ concurrency: 1, killGrace: 20 });
  const [a, b, apart] = [await box.create(), await box.create(), await box.create([], { dedicated: true })];
  const { pid } = await apart.call('about');
  expect(await failure(a.call('exit'))).toMatchObject({ code: 'CLPR_CRASHED', exitCode: 3 });
  expect((await box.create()).id).toBeGreaterThan(apart.id);
  expect([await codeOf(b.call('add', 1)), await codeOf(clpr.state(b.id))]).toEqual([
    'CLPR_CRASHED',
    'CLPR_UNKNOWN_STATE',
  ]);
  const { call } = await occupy(await clpr.state(apart.id), 'spin');
  await apart[Symbol.asyncDispose]();
  expect((await call).code).toBe('CLPR_INTERRUPTED');
  await gone(pid);
});

const program = (body) =>
  script(`
    const clpr = c.newOrchestrator();
    const kind = clpr.addState({ name: 'kind', setup: () => () => process.pid });
    await clpr.addMain(async () => { ${body} });`);

test('a state closes when its owner is collected', async () => {
  const { stdout } = await sandbox().run(
    program(`
      const guest = await clpr.state((await kind.create()).id);
      for (;;) { gc(); await sleep(1); await guest.call().catch((error) => { console.log(error.code); process.exit(); }); }`),
    { flags: ['--expose-gc'] },
  );
  expect(stdout).toBe('CLPR_CLOSED\n');
});

test.each(['', 'await sleep(1e6)'])('the sockets are private, and go with the hosts: %s', async (rest) => {
  const { start, folder } = sandbox();
  const { child, output, printed, exited } = start(
    program(`globalThis.kept = await kind.create(); console.log(await kept.call()); ${rest}`),
    { env: { TMPDIR: folder } },
  );
  const sockets = () => readdirSync(folder).filter((name) => name.startsWith('clpr-'));
  await printed('\n');
  if (rest) {
    expect(sockets().map((name) => statSync(`${folder}/${name}`).mode & 0o777)).toEqual([0o700]);
    child.kill('SIGKILL');
  }
  await exited;
  await gone(Number(output.stdout));
  await until(() => sockets().length === 0);
});
