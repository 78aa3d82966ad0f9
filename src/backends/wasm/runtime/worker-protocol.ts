// What the main thread and the workers agree on. Workers only ever help: the main thread runs any band that none has taken.

/** Words of the pool's own shared buffer. `asleep + n` is 1 while worker `n` is in its event loop. */
export const PoolWord = { signal: 0, session: 1, asleep: 2 } as const;

/** Words of a slot's record. The records are at the start of a session's memory. A slot holds one band of rows, with a workspace of its own. */
export const Slot = { state: 0, kernel: 1, workspace: 2, firstRow: 3, endRow: 4, firstStep: 5, words: 16 } as const;

/**
 * A slot that is ready holds minus its session's number, so that a late worker takes nothing from a memory that another
 * session has since reused. One that is taken holds its worker's number.
 */
export const SlotState = { free: 0, done: 1, firstWorker: 2 } as const;

/** Tells a worker of a session, or with no memory makes it forget one. */
export interface SessionMessage {
  readonly session: number;
  readonly memory?: WebAssembly.Memory;
  readonly modules?: readonly WebAssembly.Module[];
  readonly slots?: number;
  /** The size of a memory that is being let go. */
  readonly bytes?: number;
}

/** How long a worker waits for more work before it returns to its event loop. */
const LINGER_MS = 25;

/** Waking a thread takes longer than the gap between two bands, so it first polls this often. */
const POLLS = 20_000;

/**
 * The worker, as text: no bundler can lose it or rename what it uses. `port` is defined before it. Engines do not count shared
 * memory when deciding to collect, so as much ordinary memory is dropped with a session's.
 */
export const WORKER_SOURCE = `
const sessions = new Map();
let pool, index, id;

function runOne({ session, words, slots, memory, modules, runs }) {
  for (let at = 0; at < slots * ${Slot.words}; at += ${Slot.words}) {
    if (Atomics.compareExchange(words, at, -session, id) !== -session) continue;
    const kernel = words[at + ${Slot.kernel}];
    runs[kernel] ??= new WebAssembly.Instance(modules[kernel], { env: { memory } }).exports.run;
    runs[kernel](words[at + ${Slot.workspace}], words[at + ${Slot.firstRow}], words[at + ${Slot.endRow}], words[at + ${Slot.firstStep}]);
    Atomics.store(words, at, ${SlotState.done});
    return true;
  }
  return false;
}

function serve() {
  Atomics.store(pool, ${PoolWord.asleep} + index, 0);
  for (;;) {
    const seen = Atomics.load(pool, ${PoolWord.signal});
    const session = sessions.get(Atomics.load(pool, ${PoolWord.session}));
    if (!session) break;
    if (runOne(session)) continue;
    for (let poll = 0; poll < ${POLLS} && Atomics.load(pool, ${PoolWord.signal}) === seen; poll++);
    if (Atomics.wait(pool, ${PoolWord.signal}, seen, ${LINGER_MS}) === 'timed-out') break;
  }
  Atomics.store(pool, ${PoolWord.asleep} + index, 1);
}

port.onmessage = ({ data }) => {
  if (data.pool) ({ pool, index, id } = data);
  else if (data.memory) sessions.set(data.session, { ...data, words: new Int32Array(data.memory.buffer), runs: [] });
  else if (sessions.delete(data.session)) new ArrayBuffer(data.bytes);
  serve();
};
`;
