import { joined, unique } from '../../../core/collections.js';
import { copyRows, isShared, type ByteRows } from '../../../core/copy-bytes.js';
import type { Transfers } from './images.js';
import { InputState, MOST_COPIES, Slot } from './worker-protocol.js';
// Workers can reach a caller's Mats that lie in shared memory, so they copy the strips of their own bands. The main thread would
// otherwise do all copying, which limits what more threads can gain.

/** Rows between a caller's Mat and a strip. */
export interface StripCopy {
  readonly outside: ByteRows;
  readonly inside: ByteRows;
  readonly length: number;
  readonly count: number;
  readonly isInput: boolean;
}

/** Makes those of the copies that go in, or else those that go out. */
export function copyStrips(copies: readonly StripCopy[], goesIn: boolean): void {
  for (let at = 0; at < copies.length; at++) {
    const { outside, inside, length, count, isInput } = copies[at];
    if (isInput === goesIn) copyRows(isInput ? outside : inside, isInput ? inside : outside, length, count);
  }
}

/** A record holds offsets as signed words. */
const MOST_BYTES = 2 ** 31;

/** The caller's buffers that workers can reach. */
export function sharedBuffersOf({ strips }: Transfers): ArrayBufferLike[] {
  return unique(
    strips.flatMap(({ mat: { data } }) => (isShared(data) && data.buffer.byteLength < MOST_BYTES ? [data.buffer] : [])),
  );
}

/** The copies of a slot's band. Its record hands some to whoever takes that band, and the rest stay with the main thread. */
export class BandCopies {
  readonly #words: Int32Array;
  readonly #inputs: number;
  readonly #handed: readonly StripCopy[];
  readonly #kept: readonly StripCopy[];

  constructor(words: Int32Array, record: number, copies: readonly StripCopy[], buffers: readonly ArrayBufferLike[]) {
    const handed = copies.filter(({ outside }) => buffers.includes(outside.buffer)).slice(0, MOST_COPIES);
    const fields = joined(handed, ({ outside, inside, length, count, isInput }) => [
      Number(isInput),
      buffers.indexOf(outside.buffer),
      outside.start,
      outside.pitch,
      inside.start,
      inside.pitch,
      length,
      count,
    ]);
    [this.#words, this.#inputs, this.#handed] = [words, record + Slot.inputs, handed];
    this.#kept = copies.filter((copy) => !handed.includes(copy));
    words.set([handed.length > 0 ? InputState.waiting : InputState.copied, handed.length, ...fields], this.#inputs);
    copyStrips(this.#kept, true);
  }

  /** Whether the band needs nothing more of the caller's inputs. Unless its worker is copying them, they are copied now. */
  bringInputs(): boolean {
    const state = Atomics.compareExchange(this.#words, this.#inputs, InputState.waiting, InputState.copying);
    if (state !== InputState.waiting) return state === InputState.copied;
    copyStrips(this.#handed, true);
    Atomics.store(this.#words, this.#inputs, InputState.copied);
    return true;
  }

  /** Runs the band on the main thread, as its worker would have. */
  takeBack(run: () => void): void {
    this.bringInputs();
    run();
    copyStrips(this.#handed, false);
  }

  finish(): void {
    copyStrips(this.#kept, false);
  }
}
