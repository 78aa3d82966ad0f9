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

/** Called before control returns to the caller, with the first step that a later band may start from. */
type BeforePause = (nextStep: number) => void;

/** For one session in one memory. */
export class BandRunner {
  readonly #memory: WebAssembly.Memory;
  readonly #words: Int32Array;
  /** The main thread's first. */
  #workspaces: readonly Workspace[] = [];
  #slots: readonly { readonly workspace: Workspace; readonly record: number }[] = [];
  readonly message: SessionMessage;
  /** False once a worker was stopped in a band, since it may take a moment to stop writing. */
  isSound = true;

  constructor(memory: WebAssembly.Memory, modules: readonly WebAssembly.Module[], slots: number) {
    this.#memory = memory;
    this.#words = new Int32Array(memory.buffer);
    this.message = { session: ++sessions, memory, modules, slots };
  }

  placeWorkspaces(addresses: readonly number[]): void {
    this.#workspaces = addresses.map((address) => new Workspace(this.#memory, address));
    this.#slots = this.#workspaces.slice(1).map((workspace, index) => ({ workspace, record: index * Slot.words }));
  }

  *run(launch: Launch, beforePause: BeforePause): Task<Totals> {
    const { kernel, bound } = launch;
    const isShared = bound.isParallel && this.#slots.length > 0 && workerPool.obstacle === undefined;
    const workspaces = isShared ? this.#workspaces : this.#workspaces.slice(0, 1);
    for (const workspace of workspaces) workspace.open(launch);
    const ofBands = yield* isShared ? this.#share(launch, beforePause) : this.#runAlone(launch, beforePause);
    return kernel.hasTotalsByBand ? (ofBands as Totals) : workspaces.map((workspace) => workspace.totals(kernel));
  }

  *#runAlone(launch: Launch, beforePause: BeforePause): Task<Partial<Totals>> {
    const totals: Partial<Totals> = [];
    for (const band of launch.bound.bands) {
      const pause = band.firstRow > 0 && launch.pace?.();
      if (pause) {
        beforePause(band.firstRow);
        yield pause;
      }
      totals.push(this.#runHere(launch, band));
    }
    return totals;
  }

  #runHere(launch: Launch, band: Band): Uint8Array[] | undefined {
    const [own] = this.#workspaces;
    own.copyIn(launch, band, band.firstRow);
    launch.run(own.address, band.firstRow, band.endRow, band.firstRow);
    return own.copyOut(launch, band);
  }

  /** The main thread works down from the top, keeping its rings; workers get bands from the bottom. */
  *#share(launch: Launch, beforePause: BeforePause): Task<Partial<Totals>> {
    const [{ run }, { bands }, { index: kernel }] = [launch, launch.bound, launch.kernel];
    const [words, slots] = [this.#words, this.#slots];
    const totals: Partial<Totals> = [];
    const held = times(slots.length, () => -1);
    const started = performance.now();
    const ready = -this.message.session;
    let [next, end] = [0, bands.length];
    const engage = (): void => workerPool.engage(this.message, slots.length / SLOTS_PER_WORKER);
    engage();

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
        totals[next] = this.#runHere(launch, bands[next]);
        next++;
        tend();
        const pause = next < end && launch.pace?.();
        if (!pause) continue;
        beforePause(bands[next].coldStep);
        yield pause;
        engage();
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
        beforePause(launch.bound.schedule.height);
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
