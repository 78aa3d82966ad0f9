import { checkOptions, invalid } from '../core/check.js';
import { FuseError } from '../core/errors.js';

/** The options of a {@link BufferPool}. */
export interface BufferPoolOptions {
  /** The most bytes in use and kept together. An allocation beyond it is refused. Default: no limit. */
  readonly limit?: number;
  /** The most bytes that are kept for reuse. Default: 128 MiB. */
  readonly keep?: number;
}

/** What a {@link BufferPool} holds, in bytes, and how often it was asked. */
export interface BufferPoolStats {
  readonly usedBytes: number;
  readonly keptBytes: number;
  /** The most that was ever in use. */
  readonly peakBytes: number;
  /** Requests that new memory served. */
  readonly allocations: number;
  /** Requests that kept memory served. */
  readonly reuses: number;
}

export interface Request<T> {
  /** Only memory of the same kind and shape is used again. */
  readonly kind: unknown;
  readonly shape: string;
  readonly bytes: number;
  /** How many times larger kept memory may be. */
  readonly mostWaste?: number;
  readonly create: () => T;
  readonly destroy?: (memory: T) => void;
}

export interface Lease<T> {
  readonly memory: T;
  /** Only the first call counts. */
  readonly release: (isReusable?: boolean) => void;
}

interface Kept extends Pick<Request<never>, 'kind' | 'shape' | 'bytes' | 'destroy'> {
  readonly memory: unknown;
}

/** A pool as the backends see it. */
export class Allocator {
  readonly #counts = { usedBytes: 0, keptBytes: 0, peakBytes: 0, allocations: 0, reuses: 0 };
  /** The least recently used first. */
  readonly #kept: Kept[] = [];
  readonly #forgotten = new FinalizationRegistry<number>((bytes) => (this.#counts.usedBytes -= bytes));

  constructor(
    readonly limit: number,
    readonly keep: number,
  ) {}

  get stats(): BufferPoolStats {
    return { ...this.#counts };
  }

  /** The memory holds anything. A lease that is forgotten counts as used until it is collected. */
  take<T>(request: Request<T>): Lease<T> {
    const counts = this.#counts;
    const { kind, shape, bytes, memory, destroy } = this.#reuse(request) ?? this.#create(request);
    counts.peakBytes = Math.max(counts.peakBytes, (counts.usedBytes += bytes));
    const lease: Lease<T> = {
      memory: memory as T,
      release: (isReusable = true) => {
        if (!this.#forgotten.unregister(lease)) return;
        counts.usedBytes -= bytes;
        if (!isReusable || bytes > this.keep) return destroy?.(memory as never);
        counts.keptBytes += bytes;
        this.#kept.push({ kind, shape, bytes, memory, destroy });
        this.trim(this.keep);
      },
    };
    this.#forgotten.register(lease, bytes, lease);
    return lease;
  }

  trim(most: number): void {
    while (this.#counts.keptBytes > most) {
      const { bytes, memory, destroy } = this.#kept.shift() as Kept;
      this.#counts.keptBytes -= bytes;
      destroy?.(memory as never);
    }
  }

  #reuse({ kind, shape, bytes, mostWaste = 1 }: Omit<Request<unknown>, 'destroy'>): Kept | undefined {
    const index = this.#kept.findLastIndex(
      (each) => each.kind === kind && each.shape === shape && each.bytes >= bytes && each.bytes <= mostWaste * bytes,
    );
    if (index < 0) return undefined;
    this.#counts.reuses++;
    this.#counts.keptBytes -= this.#kept[index].bytes;
    return this.#kept.splice(index, 1)[0];
  }

  #create<T>({ kind, shape, bytes, create, destroy }: Request<T>): Kept {
    const { usedBytes } = this.#counts;
    if (usedBytes + bytes > this.limit)
      throw new FuseError(
        'limit_exceeded',
        `${bytes} more bytes are needed, but ${usedBytes} of the pool's limit of ${this.limit} are in use`,
      );
    this.trim(this.limit - usedBytes - bytes);
    const memory = create();
    this.#counts.allocations++;
    return { kind, shape, bytes, memory, destroy };
  }
}

const allocators = new WeakMap<object, Allocator>();
let common: BufferPool | undefined;

/** Where textures and wasm memories come from. It keeps what is given back, for the next graph or `GpuMat`. */
export class BufferPool {
  constructor(options?: BufferPoolOptions) {
    const { limit = Infinity, keep = 2 ** 27 } = checkOptions(options, ['limit', 'keep']);
    for (const [name, bytes] of Object.entries({ limit, keep }))
      if (typeof bytes !== 'number' || !(bytes >= 0)) throw invalid(`BufferPool: ${name}`, 'a number of bytes', bytes);
    allocators.set(this, new Allocator(limit as number, keep as number));
  }

  /** The pool of all that is given none. */
  static get default(): BufferPool {
    return (common ??= new BufferPool());
  }

  /** As of now. */
  get stats(): BufferPoolStats {
    return allocatorOf(this).stats;
  }

  /** Frees all that is kept for reuse. */
  trim(): void {
    allocatorOf(this).trim(0);
  }
}

export function allocatorOf(pool: unknown = BufferPool.default): Allocator {
  const allocator = allocators.get(pool as object);
  if (allocator) return allocator;
  throw invalid('pool', 'a BufferPool', pool);
}
