// What the main thread and the workers agree on. Workers only ever help: the main thread runs any band that none has taken.

/** Words of the pool's own shared buffer. `asleep + n` is 1 while worker `n` is in its event loop. */
export const PoolWord = { signal: 0, session: 1, asleep: 2 } as const;

/** Words of a slot's record. The records are at the start of a session's memory. A slot holds one band of rows, with a workspace of its own. */
export const Slot = {
  state: 0,
  kernel: 1,
  workspace: 2,
  firstRow: 3,
  endRow: 4,
  firstStep: 5,
  inputs: 6,
  copyCount: 7,
  copies: 8,
  words: 64,
} as const;

/** A record has room for this many copies of eight words each. */
export const MOST_COPIES = 7;

/** Whoever comes first copies a band's inputs: its worker, or the main thread before it pauses. */
export const InputState = { waiting: 0, copying: 1, copied: 2 } as const;

/**
 * A slot that is ready holds minus its session's number, so that a late worker takes nothing from a memory that another
 * session has since reused. One that is taken holds its worker's number.
 */
export const SlotState = { free: 0, done: 1, firstWorker: 2 } as const;

/** Tells a worker of a session, or with only `bytes` makes it forget one. */
export interface SessionMessage {
  readonly session: number;
  readonly memory?: WebAssembly.Memory;
  readonly modules?: readonly WebAssembly.Module[];
  readonly slots?: number;
  /** In place of a memory: the session that it stands for during one launch, and the callers' buffers that its records count in. */
  readonly of?: number;
  readonly buffers?: readonly ArrayBufferLike[];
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

function copyStrips(words, record, memory, buffers, isInput) {
  for (let at = record + ${Slot.copies}, left = words[record + ${Slot.copyCount}]; left-- > 0; at += 8) {
    const [way, buffer, start, pitch, inStart, inPitch, length, count] = words.subarray(at, at + 8);
    const rows = pitch === length && inPitch === length ? count : 1;
    for (let row = 0; way === isInput && row < count; row += rows) {
      const ends = [new Uint8Array(buffers[buffer], start + row * pitch, rows * length), new Uint8Array(memory.buffer, inStart + row * inPitch, rows * length)];
      (globalThis.Buffer?.prototype.fill ?? ends[0].set).call(ends[way], ends[1 - way]);
    }
  }
}
function runOne({ session, words, slots, memory, modules, runs, buffers }) {
  for (let at = 0; at < slots * ${Slot.words}; at += ${Slot.words}) {
    if (Atomics.compareExchange(words, at, -session, id) !== -session) continue;
    const kernel = words[at + ${Slot.kernel}];
    runs[kernel] ??= new WebAssembly.Instance(modules[kernel], { env: { memory } }).exports.run;
    const inputs = at + ${Slot.inputs};
    if (Atomics.compareExchange(words, inputs, ${InputState.waiting}, ${InputState.copying}) === ${InputState.waiting}) {
      copyStrips(words, at, memory, buffers, 1);
      Atomics.store(words, inputs, ${InputState.copied});
    }
    while (Atomics.load(words, inputs) !== ${InputState.copied});
    runs[kernel](words[at + ${Slot.workspace}], words[at + ${Slot.firstRow}], words[at + ${Slot.endRow}], words[at + ${Slot.firstStep}]);
    copyStrips(words, at, memory, buffers, 0);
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
  else if (data.of) sessions.set(data.session, { ...sessions.get(data.of), ...data });
  else if (sessions.delete(data.session)) new ArrayBuffer(data.bytes);
  serve();
};
`;
