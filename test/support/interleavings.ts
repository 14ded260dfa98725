// Explores every interleaving of two programs that affect each other only through `ask`.
//
// JavaScript cannot suspend a plain function, so `ask` pauses a program by throwing. To go on, the program's
// objects are restored to the start of its callback, which runs again with the answers that it has had so far.

/** A name and its arguments. */
export type Request = [string, ...unknown[]];

export interface Program {
  /** Runs one callback of its event loop. All its state must be in fields that can be reached from it. */
  runCallback(): void;
  readonly finished: boolean;
}

/** What the programs share. It is never changed in place. */
export interface World {
  readonly key: string;
  /** Each way in which the request can end. None means that the program waits. */
  outcomes(side: number, request: Request): [answer: unknown, after: World][];
  /** False bounds the search: the other program then never runs between these two requests. */
  mayPreempt(last: Request, next: Request): boolean;
}

interface Pause {
  id: number;
  request: Request;
  finished: boolean;
  restore(): void;
  answers: unknown[];
  next: Map<unknown, Pause>;
}

interface State {
  pauses: Pause[];
  world: World;
  /** The side that may not run yet, if any. */
  held?: number;
  /** The step that first led here. */
  origin?: { state: State; side: number; answer: unknown };
  predecessors: State[];
}

let answers: unknown[] = [];
let answered = 0;

/** A point where the other program may run first. */
export function ask(...request: Request) {
  if (answered < answers.length) return answers[answered++];
  const trace = { stack: '' };
  Error.captureStackTrace(trace);
  throw { request, callSites: trace.stack };
}

/** Describes all that can be reached from `value`. Fills `copies` with what it takes to restore it. */
function describe(value, copies?: Map<object, unknown>, seen = new Set()): string {
  if (typeof value === 'function') return 'f';
  if (typeof value !== 'object' || value === null) return `${value}`;
  // A Buffer here is always a second view of some Int32Array.
  if (value instanceof Uint8Array || seen.has(value)) return '^';
  seen.add(value);
  if (value instanceof Int32Array) {
    copies?.set(value, value.slice());
    return String.fromCharCode.apply(null, value);
  }
  copies?.set(value, Array.isArray(value) ? [...value] : { ...value });
  let text = '{';
  for (const field of Object.values(value)) text += `${describe(field, copies, seen)},`;
  return `${text}}`;
}

function snapshot(program: Program): () => void {
  const copies = new Map();
  describe(program, copies);
  return () => {
    for (const [object, copy] of copies) {
      if (object instanceof Int32Array) object.set(copy);
      else if (Array.isArray(object)) object.splice(0, object.length, ...copy);
      else Object.assign(object, copy);
    }
  };
}

/** The pauses of one program. Two count as one if their objects, call stacks and requests are the same. */
class Pauses {
  readonly first: Pause;
  private readonly known = new Map<string, Pause>();

  constructor(private readonly program: Program) {
    this.first = this.run(snapshot(program), []);
  }

  after(pause: Pause, answer: unknown): Pause {
    if (!pause.next.has(answer)) pause.next.set(answer, this.run(pause.restore, [...pause.answers, answer]));
    return pause.next.get(answer);
  }

  private run(restore: () => void, given: unknown[]): Pause {
    const { program, known } = this;
    restore();
    try {
      for (answers = given; ; answers = []) {
        answered = 0;
        program.runCallback();
      }
    } catch (thrown) {
      const { request, callSites } = thrown;
      if (!request) throw thrown;
      const key = `${callSites} ${request} ${describe(program)}`;
      if (!known.has(key)) {
        const start = answers === given ? restore : snapshot(program);
        const { finished } = program;
        known.set(key, { id: known.size, request, finished, restore: start, answers, next: new Map() });
      }
      return known.get(key);
    }
  }
}

/** Returns an account of the steps that led to `last`. */
function history(problem: string, last: State, names: string[]): string {
  const show = (state, side) => `${names[side]}: ${state.pauses[side].request.join(' ')}`.slice(0, 50);
  const steps = [];
  for (let { origin } = last; origin; { origin } = origin.state)
    steps.unshift(`  ${show(origin.state, origin.side)} -> ${`${origin.answer}`.slice(0, 24)}`);
  return [problem, ...steps, 'and then, next:', `  ${show(last, 0)}`, `  ${show(last, 1)}`].join('\n');
}

function search(programs: Program[], world: World, names: string[]): string | undefined {
  const sides = programs.map((program) => new Pauses(program));
  const states = new Map<string, State>();
  const ends = new Set<State>();
  states.set('start', { pauses: sides.map(({ first }) => first), world, predecessors: [] });

  // Breadth first, so that a failure comes with its shortest history.
  for (const state of states.values()) {
    let waiting = true;
    for (const [side, pause] of state.pauses.entries()) {
      if (side === state.held) continue;
      try {
        for (const [answer, after] of state.world.outcomes(side, pause.request)) {
          waiting = false;
          const pauses = state.pauses.with(side, sides[side].after(pause, answer));
          const held = after.mayPreempt(pause.request, pauses[side].request) ? undefined : 1 - side;
          const key = `${pauses[0].id} ${pauses[1].id} ${held} ${after.key}`;
          const known = states.get(key);
          if (known) known.predecessors.push(state);
          else
            states.set(key, {
              pauses,
              world: after,
              held,
              origin: { state, side, answer },
              predecessors: [state],
            });
        }
      } catch (error) {
        return history(`The ${names[side]} failed: ${error.message} After:`, state, names);
      }
    }
    if (!waiting) continue;
    if (state.pauses.every(({ finished }) => finished)) ends.add(state);
    else return history('Deadlock: both ends wait while work is undone, after:', state, names);
  }

  for (const state of ends) for (const earlier of state.predecessors) ends.add(earlier);
  for (const state of states.values())
    if (!ends.has(state)) return history('Livelock: the ends can never come to rest, after:', state, names);
  return undefined;
}

/** Returns the first fault found, with the steps that lead to it: a program that throws, or cannot finish. */
export function explore(programs: Record<string, Program>, world: World): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error;
  // Positions are enough to tell call stacks apart, and source maps would take most of the time.
  Error.prepareStackTrace = (_, sites) => sites.map((site) => site.getPosition()).join();
  Error.stackTraceLimit = 16;
  try {
    return search(Object.values(programs), world, Object.keys(programs));
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}
