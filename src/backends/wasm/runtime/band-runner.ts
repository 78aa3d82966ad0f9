// Runs the bands of a launch, alone or with workers. The main thread takes bands from the top and does all copying between them,
// and workers take bands from the bottom. The main thread takes back any band that no worker has started. It polls, since a
// browser's main thread may not call `Atomics.wait`.
import { times } from '../../../core/collections.js';
import { FuseError } from '../../../core/errors.js';
import type { Pause, Task } from '../../../core/task.js';
import type { Band } from '../schedule/bands.js';
import { MOST_THREADS, workerPool } from './worker-pool.js';
import { Slot, SlotState, type SessionMessage } from './worker-protocol.js';
import { Workspace, type Launch } from './workspace.js';

/** One for a worker to run, and one to find ready when it is done. */
const SLOTS_PER_WORKER = 2;

/** How long the main thread polls for a worker before it lets events through, one of which may be that worker's death. */
const PATIENCE_MS = 30;

/** A caller that cannot await learns of no death, so a worker that takes this much longer than the main thread did is given up. */
const GIVE_UP_MS = 10_000;

export const slotsFor = (threads: number): number => SLOTS_PER_WORKER * (threads - 1);

/** Nothing else is ever stored below this address. */
export const RECORDS_END = 4 * Slot.words * slotsFor(MOST_THREADS);

const briefly: Pause = () => new Promise((resolve) => setTimeout(resolve, 1));

let sessions = 0;

/** For each band or workspace, the bytes of its totals. */
export type Totals = Uint8Array[][];

export class BandRunner {
  readonly #own: Workspace;
  readonly #slots: readonly { readonly workspace: Workspace; readonly record: number }[];
  readonly #words: Int32Array;
  readonly #workers: number;
  readonly message: SessionMessage;
  /** False once a worker was stopped in a band, since it may take a moment to stop writing. */
  isSound = true;

  /** `workspaces` has the main thread's first. */
  constructor(memory: WebAssembly.Memory, modules: readonly WebAssembly.Module[], workspaces: readonly number[]) {
    this.#own = new Workspace(memory, workspaces[0]);
    this.#slots = workspaces
      .slice(1)
      .map((address, index) => ({ workspace: new Workspace(memory, address), record: index * Slot.words }));
    this.#words = new Int32Array(memory.buffer);
    this.#workers = this.#slots.length / SLOTS_PER_WORKER;
    this.message = { session: ++sessions, memory, modules, slots: this.#slots.length };
    for (const { record } of this.#slots) this.#words[record] = SlotState.free;
  }

  /** `beforePause` is called before control returns to the caller. */
  *run(launch: Launch, beforePause: () => void): Task<Totals> {
    const { isParallel, hasTotalsByBand } = launch.loaded;
    const isShared = isParallel && this.#workers > 0 && workerPool.obstacle === undefined;
    const workspaces = isShared ? [this.#own, ...this.#slots.map(({ workspace }) => workspace)] : [this.#own];
    try {
      for (const workspace of workspaces) workspace.open(launch);
      const ofBands = isShared ? yield* this.#share(launch, beforePause) : yield* this.#runAlone(launch);
      return hasTotalsByBand ? (ofBands as Totals) : workspaces.map((workspace) => workspace.totals(launch.loaded));
    } finally {
      for (const workspace of workspaces) workspace.close();
    }
  }

  *#runAlone(launch: Launch): Task<Partial<Totals>> {
    const totals: Partial<Totals> = [];
    for (const band of launch.loaded.bands) {
      totals.push(this.#runHere(launch, band, band.firstRow));
      const pause = launch.pace?.();
      if (pause) yield pause;
    }
    return totals;
  }

  #runHere(launch: Launch, band: Band, firstStep: number): Uint8Array[] | undefined {
    this.#own.copyIn(launch, band, firstStep);
    launch.loaded.run(this.#own.address, band.firstRow, band.endRow, firstStep);
    return this.#own.copyOut(launch, band);
  }

  /** The main thread works down from the top, keeping its rings; workers get bands from the bottom. */
  *#share(launch: Launch, beforePause: () => void): Task<Partial<Totals>> {
    const { bands, index: kernel, run } = launch.loaded;
    const [words, slots] = [this.#words, this.#slots];
    const totals: Partial<Totals> = [];
    const held = times(slots.length, () => -1);
    const started = performance.now();
    const ready = -this.message.session;
    let [next, end] = [0, bands.length];
    workerPool.engage(this.message, this.#workers);

    const tend = (): void => {
      slots.forEach(({ workspace, record }, slot) => {
        if (held[slot] >= 0 && Atomics.load(words, record) === SlotState.done) {
          totals[held[slot]] = workspace.copyOut(launch, bands[held[slot]]);
          held[slot] = -1;
        }
        if (held[slot] >= 0 || end - next < 2) return;
        const band = bands[(held[slot] = --end)];
        workspace.copyIn(launch, band, band.coldStep);
        words.set([kernel, workspace.address, band.firstRow, band.endRow, band.coldStep], record + Slot.kernel);
        Atomics.store(words, record, ready);
        workerPool.signal();
      });
    };

    try {
      tend();
      while (next < end) {
        totals[next] = this.#runHere(launch, bands[next], bands[next].firstRow);
        next++;
        tend();
      }
      let wasHelped = bands.length - end > slots.length;
      slots.forEach(({ workspace, record }, slot) => {
        if (held[slot] < 0) return;
        const isMine = Atomics.compareExchange(words, record, ready, SlotState.done) === ready;
        if (isMine)
          run(workspace.address, bands[held[slot]].firstRow, bands[held[slot]].endRow, bands[held[slot]].coldStep);
        wasHelped ||= !isMine;
      });
      const waitingSince = performance.now();
      for (;;) {
        tend();
        if (held.every((band) => band < 0)) break;
        const waited = performance.now() - waitingSince;
        if (waited < PATIENCE_MS) continue;
        if (waited > GIVE_UP_MS + 10 * (waitingSince - started)) this.#giveUp();
        if (this.#holders().some((id) => !workerPool.isAlive(id)))
          throw new FuseError(
            'worker_lost',
            `a worker thread died: ${workerPool.lastFailure}. The next run starts a new one.`,
          );
        beforePause();
        yield briefly;
      }
      if (wasHelped) workerPool.noteProgress();
      return totals;
    } finally {
      this.#abandon();
    }
  }

  /** The workers that are in a band. */
  #holders(): number[] {
    return this.#slots
      .map(({ record }) => Atomics.load(this.#words, record))
      .filter((state) => state >= SlotState.firstWorker);
  }

  #giveUp(): void {
    for (const id of this.#holders()) workerPool.dismiss(id, 'it stopped responding');
    this.isSound = false;
  }

  /** After an abort or a failure, no worker may still be writing when the memory is next used. */
  #abandon(): void {
    for (const { record } of this.#slots)
      Atomics.compareExchange(this.#words, record, -this.message.session, SlotState.free);
    for (const end = performance.now() + GIVE_UP_MS; this.#holders().some((id) => workerPool.isAlive(id));) {
      if (performance.now() > end) this.#giveUp();
    }
    for (const { record } of this.#slots) Atomics.store(this.#words, record, SlotState.free);
  }
}
