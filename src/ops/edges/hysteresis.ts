// The end of Canny's detector: following weak edges outward from strong ones. A byte holds eight rows of one column, a bit each.
// Dense stages take the first steps, which settle most pixels. The host follows what is left, in tiles of four such bytes.
import { times } from '../../core/collections.js';
import type { Mat } from '../../core/mat.js';
import type { Expr } from '../../ir/expr.js';
import { minus, quotientUp } from '../../ir/extents.js';
import { lookup, type ImageRef } from '../../ir/language.js';
import type { StageBuilder } from '../../ir/stage-builder.js';

/** What is known of a pixel beforehand. The marks of four rows, shifted, fit one byte. */
export const Mark = { weak: 0x01, strong: 0x11 } as const;

const TILE_ROWS = 8;

/** On photographs, further steps cost about what they save the host. */
const DENSE_STEPS = 4;

/** 255 at the strong pixels, and at the weak ones connected to them. */
export function traceEdges(stages: StageBuilder, marks: ImageRef): ImageRef {
  const packed = marks.desc({ height: quotientUp(marks.height, TILE_ROWS) });
  // The last row fills its byte. Its copies connect nothing new.
  const [upper, lower] = [0, 4].map(
    (first) =>
      stages.map(packed, ({ x, y }) =>
        times(4, (row) =>
          marks.sample(
            x,
            y
              .mul(TILE_ROWS)
              .add(first + 3 - row)
              .min(minus(marks.height, 1)),
          ),
        ).reduce((sum, mark) => sum.add(sum).add(mark)),
      ).value,
  );
  const candidates = stages.map(packed, upper.and(0x0f).or(lower.and(0x0f).shl(4)));
  let edges = stages.map(packed, upper.shr(4).or(lower.and(0xf0)));
  const grown = (): Expr => {
    const none = edges.border('constant');
    const [above, beside, below] = [-1, 0, 1].map((dy) =>
      edges
        .at(-1, dy, none)
        .or(edges.at(0, dy, none))
        .or(edges.at(1, dy, none)),
    );
    const near = beside.or(beside.and(0x7f).shl(1)).or(beside.shr(1)).or(above.shr(7)).or(below.and(1).shl(7));
    return near.and(candidates.value);
  };
  for (let step = 0; step < DENSE_STEPS; step++) edges = stages.map(packed, grown());
  const front = stages.map(packed, grown().xor(edges.value));
  const open = stages.map(packed, candidates.value.xor(edges.value));
  const left = stages.host({ kind: 'image', ...packed }, [open, front], ([weak, next], output) => {
    removeReached(weak as Mat, next as Mat, output as Mat);
  }) as ImageRef;
  return stages.map(marks, ({ x, y }) => {
    const bit = lookup(
      times(TILE_ROWS, (row) => 2 ** row),
      'i32',
      y.and(TILE_ROWS - 1),
    );
    const row = y.shr(Math.log2(TILE_ROWS));
    return candidates.sample(x, row).xor(left.sample(x, row)).and(bit).eq(bit).select(255, 0);
  });
}

const TOP = 0x01010101;
const BOTTOM = TOP << 7;

const wordsOf = ({ data }: Mat): Int32Array => new Int32Array(data.buffer, data.byteOffset, data.length >> 2);

const wider = (tile: number): number => tile | (tile << 8) | (tile >>> 8);
const taller = (tile: number): number => tile | ((tile << 1) & ~TOP) | ((tile >>> 1) & ~BOTTOM);

const isSet = (bits: number): number => (bits | -bits) >>> 31;

let kept: WeakRef<Int32Array> | undefined;

/** Fresh memory costs a fault for each page, which takes longer than the page's search. */
function zeros(length: number): Int32Array {
  const room = kept?.deref();
  if (room && room.length >= length) return room.fill(0, 0, length);
  const larger = new Int32Array(length);
  kept = new WeakRef(larger);
  return larger;
}

/** `left` becomes `weak` without the pixels that are connected to `front`. The Mats have the same padded rows. */
function removeReached(weak: Mat, front: Mat, left: Mat): void {
  const [from, seeds, to] = [weak, front, left].map(wordsOf);
  const [step, across] = [left.stride >> 2, (left.width + 3) >> 2];
  // The tiles get a margin of empty ones all around.
  const pitch = across + 1;
  const open = zeros(pitch * (left.height + 2) + 2);
  const startOf = (row: number): number => pitch * (row + 1) + 1;
  for (let row = 0; row < left.height; row++) {
    open.set(from.subarray(row * step, row * step + across), startOf(row));
    open[startOf(row) + across - 1] &= -1 >>> (8 * (-left.width & 3));
  }
  let stack: Int32Array = new Int32Array(2 * across + 256);
  for (let row = 0; row < left.height; row++)
    stack = spread(open, pitch, stack, pushSeeds(seeds, row * step, across, stack, startOf(row)));
  for (let row = 0; row < left.height; row++) to.set(open.subarray(startOf(row), startOf(row) + across), row * step);
}

/** The stack holds pairs of a tile and the bits that have been reached in it. Returns how many words it has. */
function pushSeeds(seeds: Int32Array, first: number, across: number, stack: Int32Array, tile: number): number {
  let count = 0;
  for (let at = 0; at < across; at++) {
    stack[count] = tile + at;
    count += isSet((stack[count + 1] = seeds[first + at])) << 1;
  }
  return count;
}

/** Empties the stack. Returns it, since it may have grown. */
function spread(open: Int32Array, pitch: number, given: Int32Array, length: number): Int32Array {
  let stack = given;
  for (let count = length; count > 0;) {
    count -= 2;
    const at = stack[count];
    const own = open[at];
    let found = own & stack[count + 1];
    // The number of steps cannot be predicted, so three are taken at once.
    for (let before = 0; found !== before; found = own & taller(wider(before)))
      before = own & taller(wider(own & taller(wider(found))));
    open[at] = own ^ found;
    if (count + 16 > stack.length) {
      const larger = new Int32Array(2 * stack.length);
      larger.set(stack);
      stack = larger;
    }
    const sides = taller(found);
    const top = (found << 7) & BOTTOM;
    const bottom = (found >>> 7) & TOP;
    count = push(open, stack, count, at - pitch - 1, top << 24);
    count = push(open, stack, count, at - pitch, wider(top));
    count = push(open, stack, count, at - pitch + 1, top >>> 24);
    count = push(open, stack, count, at - 1, sides << 24);
    count = push(open, stack, count, at + 1, sides >>> 24);
    count = push(open, stack, count, at + pitch - 1, bottom << 24);
    count = push(open, stack, count, at + pitch, wider(bottom));
    count = push(open, stack, count, at + pitch + 1, bottom >>> 24);
  }
  return stack;
}

function push(open: Int32Array, stack: Int32Array, count: number, at: number, bits: number): number {
  stack[count] = at;
  return count + (isSet((stack[count + 1] = open[at] & bits)) << 1);
}
