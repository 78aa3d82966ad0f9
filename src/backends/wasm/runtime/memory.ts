// Graphs share a few wasm memories, since an engine has address space for only about a hundred. A session has one to itself
// while it runs. It keeps it afterwards, ready for its next run, until other sessions need it. A memory never grows, so views
// of it stay valid.
import { cached, total } from '../../../core/collections.js';
import { FuseError } from '../../../core/errors.js';
import { allocate } from '../../../core/limits.js';
import type { Allocator, Lease } from '../../buffer-pool.js';

const PAGE = 65536;
/** Addresses are signed 32-bit integers in the generated code. */
const MOST_BYTES = 2 ** 31 - PAGE;

/** Of one pool, the memories that wait for their sessions' next runs: those that hold only scratch, and as many with more. */
const MOST_RESTING = 16;
/** More scratch memories than this rest only while they are small. */
const FEW_RESTING = { count: 4, bytes: 2 ** 26 };

/** An engine frees a memory only by collecting it, a shared one in every thread, so even one this many times too large is worth reusing. */
const MOST_WASTE = 4;
/** A graph for any size takes at least this much, so that small images never outgrow it. */
const LEAST_FOR_ANY_SIZE = 2 ** 21;

/** The least recently used first. Weak, so that a forgotten graph's memory is collected. */
const resting = new WeakMap<Allocator, Set<WeakRef<Tenancy>>>();

export interface TenancyOptions {
  readonly pool: Allocator;
  readonly isShared: boolean;
  /** Whether the bytes that it asks for change from run to run. */
  readonly isElastic: boolean;
  /** Whether moving out costs much, as with state or large constants. */
  readonly holdsData: boolean;
  /** Called before it loses its memory. */
  readonly onLeave: () => void;
}

/** One session's claim on a memory. */
export class Tenancy {
  /** Whether its memory may serve nobody else, even later: a user has a view of it, or a worker may still be writing. */
  isPrivate = false;
  readonly #options: TenancyOptions;
  readonly #resting: Set<WeakRef<Tenancy>>;
  readonly #ref = new WeakRef(this);
  #lease: Lease<WebAssembly.Memory> | undefined;
  /** The size of that memory. */
  #bytes = 0;

  constructor(options: TenancyOptions) {
    this.#options = options;
    this.#resting = cached(resting, options.pool, () => new Set());
  }

  /** Until `rest`, its memory stays its own. */
  wake(): void {
    this.#resting.delete(this.#ref);
  }

  rest(): void {
    if (this.#lease && !this.isPrivate) this.#resting.add(this.#ref);
  }

  /** A memory of at least `bytes`, with anything in it. */
  take(bytes: number): WebAssembly.Memory {
    if (this.#lease && bytes <= this.#bytes && this.#bytes <= MOST_WASTE * Math.max(bytes, LEAST_FOR_ANY_SIZE))
      return this.#lease.memory;
    if (bytes > MOST_BYTES)
      throw new FuseError(
        'limit_exceeded',
        `the graph needs ${bytes} bytes, above the wasm memory limit of ${MOST_BYTES}`,
      );
    const { pool, isElastic, isShared } = this.#options;
    const isRoomy = isElastic && pool.limit === Infinity;
    const wanted = isRoomy ? Math.max(2 ** (Math.ceil(2 * Math.log2(bytes)) / 2), LEAST_FOR_ANY_SIZE) : bytes;
    const pages = Math.ceil(Math.min(wanted, MOST_BYTES) / PAGE);
    // Sizes come in any order, so a graph for all of them keeps what its large images needed for longer.
    const most =
      pool.limit < Infinity && !isElastic
        ? pages * PAGE
        : MOST_WASTE * Math.max(pages * PAGE, isElastic ? pool.keep / 2 : 0);
    const fits = (other: Tenancy): boolean =>
      other.#options.isShared === isShared && other.#bytes >= bytes && other.#bytes <= most;
    if (!fits(this)) {
      this.release();
      const leaving = this.#nextToLeave(fits);
      if (leaving && !fits(leaving)) leaving.release();
      this.#lease = (leaving && leaving.#leave()) ?? this.#fromPool(pages);
      this.#bytes = this.#lease.memory.buffer.byteLength;
    }
    return (this.#lease as Lease<WebAssembly.Memory>).memory;
  }

  release(): void {
    this.#leave()?.release(!this.isPrivate);
  }

  #leave(): Lease<WebAssembly.Memory> | undefined {
    const lease = this.#lease;
    if (lease) this.#options.onLeave();
    this.wake();
    this.#lease = undefined;
    this.#bytes = 0;
    return lease;
  }

  #others(): Tenancy[] {
    for (const ref of this.#resting) if (!ref.deref()) this.#resting.delete(ref);
    return [...this.#resting].flatMap((ref) => ref.deref() ?? []);
  }

  #nextToLeave(fits: (other: Tenancy) => boolean): Tenancy | undefined {
    const others = this.#others();
    const [scratch, data] = [false, true].map((holds) => others.filter((other) => other.#options.holdsData === holds));
    const isLarge = total(scratch.map((other) => other.#bytes)) > FEW_RESTING.bytes;
    const isCrowded = scratch.length >= (isLarge ? FEW_RESTING.count : MOST_RESTING);
    const crowd = data.length >= MOST_RESTING ? data : isCrowded ? scratch : [];
    return crowd.find(fits) ?? crowd.at(0);
  }

  /** The maximum is the size, since phones refuse to reserve a large shared one. */
  #fromPool(pages: number): Lease<WebAssembly.Memory> {
    const { pool, isShared: shared } = this.#options;
    const bytes = pages * PAGE;
    for (const other of this.#others()) if (pool.stats.usedBytes + bytes > pool.limit) other.release();
    return pool.take({
      kind: 'wasm',
      shape: String(shared),
      bytes,
      mostWaste: pool.limit < Infinity ? 1 : MOST_WASTE,
      create: () => allocate(bytes, () => new WebAssembly.Memory({ initial: pages, maximum: pages, shared })),
    });
  }
}
