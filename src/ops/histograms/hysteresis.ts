// The irregular end of Canny's detector: following weak edges outward from strong ones. It works on tiles of four columns and
// eight rows, each a word with a byte for a column and a bit for a row, so that one step serves 32 pixels.
import type { Mat } from '../../core/mat.js';

/** What the dense stages say of a pixel. The marks of four rows, shifted, fit one byte. */
export const Mark = { weak: 0x01, strong: 0x10 } as const;

/** The rows that one byte of the result stands for, from its lowest bit on. */
export const TILE_ROWS = 8;

const TOP = 0x01010101;
const BOTTOM = TOP << 7;
const UPPER_HALF = 0x0f0f0f0f;

/** Tiles in row order, with a margin of empty ones all around. */
interface Tiles {
  /** The weak pixels that no edge has reached. */
  readonly weak: Int32Array;
  readonly edges: Int32Array;
  readonly pitch: number;
}

const wordsOf = ({ data }: Mat): Int32Array => new Int32Array(data.buffer, data.byteOffset, data.length >> 2);

let kept: WeakRef<Int32Array> | undefined;

/** Fresh memory costs a fault for each page, which takes longer than the page's search. */
function zeros(length: number): Int32Array {
  const room = kept?.deref();
  if (room && room.length >= length) return room.fill(0, 0, length);
  const larger = new Int32Array(length);
  kept = new WeakRef(larger);
  return larger;
}

/** Sets the bits of the strong pixels, and of the weak ones connected to them. Both Mats have padded rows. */
export function traceEdges(marks: Mat, bits: Mat): void {
  const across = (marks.width + 3) >> 2;
  const pitch = across + 1;
  const length = pitch * (bits.height + 2) + 1;
  const room = zeros(2 * length);
  const tiles = { weak: room.subarray(0, length), edges: room.subarray(length), pitch };
  const [from, to] = [wordsOf(marks), wordsOf(bits)];
  const startOf = (row: number): number => pitch * (row + 1) + 1;
  for (let row = 0; row < bits.height; row++) packRow(marks, from, row * TILE_ROWS, tiles, startOf(row));
  let stack: Int32Array = new Int32Array(256);
  for (let row = 0; row < bits.height; row++) stack = spread(tiles, startOf(row), startOf(row) + across, stack);
  for (let row = 0; row < bits.height; row++)
    to.set(tiles.edges.subarray(startOf(row), startOf(row) + across), (row * bits.stride) >> 2);
}

function packRow({ width, height, stride }: Mat, marks: Int32Array, top: number, tiles: Tiles, start: number): void {
  const { weak, edges } = tiles;
  const step = stride >> 2;
  const last = start + ((width - 1) >> 2);
  const rows = Math.min(height - top, TILE_ROWS);
  for (let tile = start, at = top * step; tile <= last; tile++, at++) {
    let upper = 0;
    let lower = 0;
    if (rows === TILE_ROWS) {
      const half = at + 4 * step;
      upper = marks[at] | (marks[at + step] << 1) | (marks[at + 2 * step] << 2) | (marks[at + 3 * step] << 3);
      lower = marks[half] | (marks[half + step] << 1) | (marks[half + 2 * step] << 2) | (marks[half + 3 * step] << 3);
    } else {
      for (let row = 0; row < rows; row++)
        if (row < 4) upper |= marks[at + row * step] << row;
        else lower |= marks[at + row * step] << (row - 4);
    }
    weak[tile] = (upper & UPPER_HALF) | ((lower & UPPER_HALF) << 4);
    edges[tile] = ((upper >> 4) & UPPER_HALF) | (lower & ~UPPER_HALF);
  }
  // The padding holds leftovers, whose shifts reach only further into it.
  const inside = -1 >>> (8 * (-width & 3));
  weak[last] &= inside;
  edges[last] &= inside;
}

const wider = (tile: number): number => tile | (tile << 8) | (tile >>> 8);
const taller = (tile: number): number => tile | ((tile << 1) & ~TOP) | ((tile >>> 1) & ~BOTTOM);
const isSet = (bits: number): number => (bits | -bits) >>> 31;

/** Visits some tiles in order, and again any earlier one that an edge then reaches. Returns the stack, which may have grown. */
function spread({ weak, edges, pitch }: Tiles, first: number, end: number, given: Int32Array): Int32Array {
  let stack = given;
  for (let next = first, count = 0; next < end || count > 0;) {
    const at = count > 0 ? stack[--count] : next++;
    const open = weak[at];
    if (open === 0) continue;
    const up = at - pitch;
    const down = at + pitch;
    const above = wider(edges[up]) | (edges[up - 1] >>> 24) | (edges[up + 1] << 24);
    const beside = wider(edges[at]) | (edges[at - 1] >>> 24) | (edges[at + 1] << 24);
    const below = wider(edges[down]) | (edges[down - 1] >>> 24) | (edges[down + 1] << 24);
    let found = open & (taller(beside) | ((above >>> 7) & TOP) | ((below << 7) & BOTTOM));
    if (found === 0) continue;
    // The number of steps cannot be predicted, so three are taken at once.
    for (let before = 0; found !== before; found = open & taller(wider(before)))
      before = open & taller(wider(open & taller(wider(found))));
    weak[at] = open ^ found;
    edges[at] |= found;

    if (count + 8 > stack.length) {
      const larger = new Int32Array(2 * stack.length);
      larger.set(stack);
      stack = larger;
    }
    const sides = taller(found);
    const top = (found << 7) & BOTTOM;
    const bottom = (found >>> 7) & TOP;
    stack[count] = up - 1;
    count += isSet(weak[up - 1] & (top << 24));
    stack[count] = up;
    count += isSet(weak[up] & wider(top));
    stack[count] = up + 1;
    count += isSet(weak[up + 1] & (top >>> 24));
    stack[count] = at - 1;
    count += isSet(weak[at - 1] & (sides << 24));
    // The sweep has still to come to the others.
    if (at + 1 === next) continue;
    stack[count] = at + 1;
    count += isSet(weak[at + 1] & (sides >>> 24));
    stack[count] = down - 1;
    count += isSet(weak[down - 1] & (bottom << 24));
    stack[count] = down;
    count += isSet(weak[down] & wider(bottom));
    stack[count] = down + 1;
    count += isSet(weak[down + 1] & (bottom >>> 24));
  }
  return stack;
}
