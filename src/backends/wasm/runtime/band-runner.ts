// Runs the bands of a launch, alone or with workers. The main thread takes bands from the top and copies between them,
// and workers take bands from the bottom. The main thread takes back any band that no worker has started. It polls, since a
// browser's main thread may not call `Atomics.wait`.
import { times, total } from '../../../core/collections.js';
import { FuseError } from '../../../core/errors.js';
import type { Pause, Task } from '../../../core/task.js';
import type { MemoryViews } from '../schedule/constants.js';
import { BandCopies, copyStrips, sharedBuffersOf } from './band-copies.js';
import { MOST_THREADS, workerPool } from './worker-pool.js';
import { Slot, SlotState, type SessionMessage } from './worker-protocol.js';
import { Workspace, type Launch } from './workspace.js';

/** One for a worker to run, and one to find ready when it is done. */
const SLOTS_PER_WORKER = 2;

/** How long the main thread polls for a worker before it lets events through, one of which may be that worker's death. */
const PATIENCE_MS = 30;

/** A caller that cannot await learns of no death, so a worker that takes this much longer than the main thread did is given up. */
const GIVE_UP_MS = 10_000;

/** Telling workers of a buffer takes a message, which does not pay while the main thread keeps up with them. */
const LEAST_COPYING_WORKERS = 2;

export const slotsFor = (threads: number): number => SLOTS_PER_WORKER * (threads - 1);

/** Nothing else is ever stored below this address. */
export const RECORDS_END = 4 * Slot.words * slotsFor(MOST_THREADS);

const briefly: Pause = () => new Promise((resolve) => setTimeout(resolve, 1));

let sessions = 0;

/** For each band or workspace, the bytes of its totals. */
export type Totals = Uint8Array[][];

/** Copies what the bands from `nextStep` on need of the caller's inputs, before control returns to the caller. */
function settled({ images, transfers, banding, schedule }: Launch, nextStep: number, pause: Pause): Pause {
  images.settleDuring(transfers, (index) => {
    const { image, height } = banding.images[index];
    return schedule.rowsRead(image, height, nextStep, schedule.height);
  });
  return pause;
}

/** For one session in one memory. */
export class BandRunner {
  readonly views: MemoryViews;
  readonly #words: Int32Array;
  /** The main thread's first. */
  readonly #workspaces: readonly Workspace[];
  readonly #slots: readonly { readonly workspace: Workspace; readonly record: number }[];
  readonly message: SessionMessage;
  /** False once a worker was stopped in a band, since it may take a moment to stop writing. */
  isSound = true;

  constructor(memory: WebAssembly.Memory, modules: readonly WebAssembly.Module[], slots: number) {
    const { buffer } = memory;
    this.#words = new Int32Array(buffer);
    this.views = { bytes: new Uint8Array(buffer), words: this.#words, view: new DataView(buffer) };
    this.message = { session: ++sessions, memory, modules, slots };
    this.#workspaces = times(1 + slots, () => new Workspace(this.views));
    this.#slots = this.#workspaces.slice(1).map((workspace, index) => ({ workspace, record: index * Slot.words }));
  }

  placeWorkspaces(addresses: readonly number[]): void {
    for (let at = 0; at < addresses.length; at++) this.#workspaces[at].address = addresses[at];
  }

  *run(launch: Launch): Task<Totals> {
    const { kernel, banding, pace } = launch;
    if (banding.isParallel && this.#slots.length > 0 && workerPool.takes(banding.work)) {
      for (const workspace of this.#workspaces) workspace.open(launch);
      const ofBands = (yield* this.#share(launch)) as Totals;
      return kernel.hasTotalsByBand ? ofBands : this.#workspaces.map((workspace) => workspace.totals(kernel));
    }
    const own = this.#workspaces[0];
    const totals: Totals = [];
    own.open(launch);
    for (let band = 0; band < banding.bands.length; band++) {
      const pause = band > 0 && pace?.();
      if (pause) yield settled(launch, banding.bands[band].firstRow, pause);
      const ofBand = this.#runHere(launch, band);
      if (ofBand) totals.push(ofBand);
    }
    return kernel.hasTotalsByBand || kernel.totals.length === 0 ? totals : [own.totals(kernel)];
  }

  #runHere(launch: Launch, band: number): Uint8Array[] | undefined {
    const own = this.#workspaces[0];
    const { firstRow, endRow } = launch.banding.bands[band];
    const copies = own.prepare(launch, band, false);
    copyStrips(copies, true);
    launch.run(own.address, firstRow, endRow, firstRow);
    copyStrips(copies, false);
    return own.totalsOfBand(launch);
  }

  /** The main thread works down from the top, keeping its rings; workers get bands from the bottom. */
  *#share(launch: Launch): Task<Partial<Totals>> {
    const [{ run }, { bands }, { index: kernel }] = [launch, launch.banding, launch.kernel];
    const [words, slots] = [this.#words, this.#slots];
    const totals: Partial<Totals> = [];
    const held: ({ readonly band: number; readonly copies: BandCopies } | undefined)[] = [];
    const started = performance.now();
    const workers = slots.length / SLOTS_PER_WORKER;
    const buffers = workers >= LEAST_COPYING_WORKERS ? sharedBuffersOf(launch.transfers) : [];
    // Buffers come as a session of their own, so that no worker takes a band before it has them.
    const lent = buffers.length > 0 ? { session: ++sessions, of: this.message.session, buffers } : undefined;
    const ready = -(lent ?? this.message).session;
    let [next, end] = [0, bands.length];
    const engage = (): void => workerPool.engage(this.message, workers, lent);
    engage();

    const tend = (): void => {
      slots.forEach(({ workspace, record }, slot) => {
        const before = held[slot];
        if (before && Atomics.load(words, record) === SlotState.done) {
          before.copies.finish();
          totals[before.band] = workspace.totalsOfBand(launch);
          held[slot] = undefined;
        }
        if (held[slot] || end - next < 2) return;
        const band = bands[--end];
        held[slot] = {
          band: end,
          copies: new BandCopies(words, record, workspace.prepare(launch, end, true), buffers),
        };
        words.set([kernel, workspace.address, band.firstRow, band.endRow, band.coldStep], record + Slot.kernel);
        Atomics.store(words, record, ready);
        workerPool.signal();
      });
    };
    const paused = (nextStep: number, pause: Pause): Pause => {
      this.#waitUntil(() => held.every((each) => each?.copies.bringInputs() ?? true));
      return settled(launch, nextStep, pause);
    };

    try {
      tend();
      while (next < end) {
        totals[next] = this.#runHere(launch, next);
        next++;
        tend();
        const pause = next < end && launch.pace?.();
        if (!pause) continue;
        yield paused(bands[next].coldStep, pause);
        engage();
      }
      let wasHelped = bands.length - end > slots.length;
      slots.forEach(({ workspace, record }, slot) => {
        const own = held[slot];
        if (!own) return;
        const { firstRow, endRow, coldStep } = bands[own.band];
        const isMine = Atomics.compareExchange(words, record, ready, SlotState.done) === ready;
        if (isMine) own.copies.takeBack(() => run(workspace.address, firstRow, endRow, coldStep));
        wasHelped ||= !isMine;
      });
      const waitingSince = performance.now();
      for (;;) {
        tend();
        if (!held.some(Boolean)) break;
        const waited = performance.now() - waitingSince;
        if (waited < PATIENCE_MS) continue;
        if (waited > GIVE_UP_MS + 10 * (waitingSince - started)) this.#giveUp();
        if (this.#holders().some((id) => !workerPool.isAlive(id)))
          throw new FuseError(
            'worker_lost',
            `a worker thread died: ${workerPool.lastFailure}. The next run starts a new one.`,
          );
        yield paused(launch.schedule.height, briefly);
      }
      if (wasHelped) workerPool.noteProgress();
      return totals;
    } finally {
      this.#abandon(ready);
      if (lent)
        workerPool.release(lent.session, total(launch.banding.images.map(({ pitch, height }) => pitch * height)));
    }
  }

  /** The workers that are in a band. */
  #holders(): number[] {
    return this.#slots
      .map(({ record }) => Atomics.load(this.#words, record))
      .filter((state) => state >= SlotState.firstWorker);
  }

  /** Polls, for as long as a worker is in a band. */
  #waitUntil(isDone: () => boolean): void {
    for (const end = performance.now() + GIVE_UP_MS; !isDone() && this.#holders().some((id) => workerPool.isAlive(id));)
      if (performance.now() > end) this.#giveUp();
  }

  #giveUp(): void {
    for (const id of this.#holders()) workerPool.dismiss(id, 'it stopped responding');
    this.isSound = false;
  }

  /** After an abort or a failure, no worker may still be writing when the memory is next used. */
  #abandon(ready: number): void {
    for (const { record } of this.#slots) Atomics.compareExchange(this.#words, record, ready, SlotState.free);
    this.#waitUntil(() => false);
    for (const { record } of this.#slots) Atomics.store(this.#words, record, SlotState.free);
  }
}
