// Fetches bytes of a row that are irregular but close together, as in a resize or at a border. Each vector is put together from
// a few loads, whose offsets and swizzles come from a table.
import { plural } from '../../../../core/check.js';
import { cached, roundUp, times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import type { Expr } from '../../../../ir/expr.js';
import type { Gather } from '../../../../ir/forms.js';
import { derived, isSized, guarded, scopeOf, sizesIn, type BySize, type Sizes } from '../../../../ir/sizes.js';
import { columnsOf } from '../../../positions.js';
import type { Value } from '../../assembler/code.js';
import { hasRelaxedSimd } from '../../assembler/relaxed.js';
import type { Block, PixelBytes } from './context.js';
import { gatheredRow } from './gather.js';

/** Among the sources, a byte that is to be zero. Small enough for engines to keep unboxed. */
const NO_BYTE = 2 ** 30 - 1;

/** In the source's row, one byte for each column: that at `columns[column] * step + offset`. */
interface ByteSource {
  readonly columns: BySize<readonly number[]>;
  readonly step: number;
  readonly offset: number;
}

export interface SwizzleRequest {
  /** Names what `bytes` are. */
  readonly key: string;
  /** The number of bytes that each column wants. */
  readonly size: number;
  /** Where each comes from. One without a source is zero. The first has one. */
  readonly bytes: readonly (ByteSource | undefined)[];
  /** The loads for each vector beyond which other means are better. */
  readonly mostWindows: number;
}

/** Whole pixels at tabulated columns of one row. */
export function bySwizzles(block: Block, form: Gather, x: Expr, y: Expr): PixelBytes | undefined {
  const [columns, size] = [columnsOf(x), pixelBytes(block.layout.descOf(form.source))];
  const run =
    columns &&
    swizzled(block, gatheredRow(block, form, y), {
      key: `${x.id} ${size}`,
      size,
      bytes: times(size, (byte) => ({ columns, step: size, offset: byte })),
      // A window costs about as much as fetching one and a half pixels singly.
      mostWindows: 16 / size / 1.5,
    });
  return run && ((pixel, index) => ({ source: run((pixel * size + index) >> 4), at: (pixel * size + index) & 15 }));
}

/** Gives each vector of the block's bytes, in order. */
export function swizzled(block: Block, row: Value, request: SwizzleRequest): ((vector: number) => Value) | undefined {
  const { code, layout, pixels, rows } = block;
  const key = `swizzles ${request.key} ${pixels}`;
  const vectors = Math.ceil((pixels * request.size) / 16);
  const table = cached(layout.swizzleTables, key, () => {
    const sources = derived([sizesIn(scopeOf(request.bytes.map((each) => each?.columns)))], (sizes) =>
      sourcesOf(request, pixels, vectors, sizes),
    );
    const needed = derived([sources], (all) => windowsFor(all, request.mostWindows, isSized(sources)));
    const describe = (loads: number): string =>
      loads === 0
        ? 'resampled pixels lie too far apart to be loaded together'
        : `a vector of resampled pixels takes ${plural(loads, 'load')}`;
    const windows = guarded(needed, describe);
    if (windows === 0) return null;
    return { windows, offset: layout.constants.add(key, () => derived([sources, vectors, windows], recordsOf)) };
  });
  if (!table) return undefined;

  const { windows } = table;
  const [records, offset] = rows.inConstants(table.offset);
  const record = code.add(records, code.times(block.x, recordBytes(vectors * windows) / pixels));
  const piece = (index: number): Value => {
    const start = code.op('i32.load', [record], offset + 16 * vectors * windows + 4 * index);
    // Every index is below 16 or has its top bit set.
    return code.op(hasRelaxedSimd() ? 'i8x16.relaxed_swizzle' : 'i8x16.swizzle', [
      code.op('v128.load', [code.add(row, start)], 0),
      code.op('v128.load', [record], offset + 16 * index),
    ]);
  };
  const made = new Map<number, Value>();
  return (vector) =>
    cached(made, vector, () =>
      times(windows, (window) => piece(vector * windows + window)).reduce((a, b) => code.op('v128.or', [a, b])),
    );
}

/** A block's record has all its swizzles, and then the offset of each one's load. */
const recordBytes = (loads: number): number => 16 * loads + roundUp(4 * loads, 16);

/** For each byte of each vector of each block. */
function sourcesOf({ size, bytes }: SwizzleRequest, pixels: number, vectors: number, sizes: Sizes): Int32Array {
  const width = sizes.of((bytes[0] as ByteSource).columns).length;
  const sources = new Int32Array(Math.ceil(width / pixels) * vectors * 16).fill(NO_BYTE);
  bytes.forEach((source, byte) => {
    if (!source) return;
    const [columns, { step, offset }] = [sizes.of(source.columns), source];
    for (let first = 0, block = byte; first < width; first += pixels, block += 16 * vectors)
      for (let column = first, at = block; column < first + pixels && column < width; column++, at += size)
        sources[at] = columns[column] * step + offset;
  });
  return sources;
}

/** The loads that the worst vector needs, or 0 above `most`. For open sizes it is a power of two, so that a few builds serve all. */
function windowsFor(sources: Int32Array, most: number, isOpen: boolean): number {
  let windows = 1;
  for (let at = 0; at < sources.length; at += 16) {
    let count = 0;
    for (let start = nextWindow(sources, at, 0); start < NO_BYTE; start = nextWindow(sources, at, start + 16)) count++;
    if ((windows = Math.max(windows, count)) > most) return 0;
  }
  return isOpen ? Math.min(2 ** Math.ceil(Math.log2(windows)), Math.floor(most)) : windows;
}

/** The least of a vector's sources that is not below `from`. */
function nextWindow(sources: Int32Array, at: number, from: number): number {
  let least = NO_BYTE;
  for (let byte = at; byte < at + 16; byte++) if (sources[byte] >= from && sources[byte] < least) least = sources[byte];
  return least;
}

function recordsOf(sources: Int32Array, vectors: number, windows: number): Uint8Array {
  const loads = vectors * windows;
  const bytes = new Uint8Array((sources.length / (16 * vectors)) * recordBytes(loads));
  const words = new Int32Array(bytes.buffer);
  for (let vector = 0; vector < sources.length / 16; vector++) {
    const record = Math.floor(vector / vectors) * recordBytes(loads);
    for (let window = 0, start = -16; window < windows; window++) {
      const load = (vector % vectors) * windows + window;
      start = nextWindow(sources, 16 * vector, start + 16);
      if (start < NO_BYTE) words[record / 4 + 4 * loads + load] = start;
      for (let byte = 0; byte < 16; byte++) {
        const source = sources[16 * vector + byte];
        const isCovered = source < NO_BYTE && source >= start && source < start + 16;
        bytes[record + 16 * load + byte] = isCovered ? source - start : 0x80;
      }
    }
  }
  return bytes;
}
