// The loop over a row of a stage whose result is an image of its own size.
import { joined, times } from '../../../../core/collections.js';
import { pixelBytes } from '../../../../core/desc.js';
import type { Expr } from '../../../../ir/expr.js';
import { alignDown, alignUp, extentOf, isMultiple, minOf } from '../../../../ir/extents.js';
import { Varies } from '../../../../ir/forms.js';
import { derived, isSized } from '../../../../ir/sizes.js';
import type { MapStage, ScanStage } from '../../../../ir/stage.js';
import { usageOf } from '../../../../ir/usage.js';
import { atChannel } from '../../../../ir/walk.js';
import { ROW_ALIGNMENT } from '../../../cpu-storage.js';
import { isSameAlongRow, patternOf } from '../../../positions.js';
import type { Code, LoopBounds, Scope, Value } from '../../assembler/code.js';
import type { LineBuffer } from '../../schedule/line-buffers.js';
import { regrouped } from '../../schedule/unroll-and-jam.js';
import type { splitOffAddresses } from '../loops/fission.js';
import { targetRow } from '../loops/jam.js';
import { segmentsOf, type Segment } from '../loops/partition.js';
import type { branchOn, GuardedStage, shortcutIn } from '../loops/skip.js';
import { blockWidthFor, tiedInFours, unrolledWidth, waitsForLatency } from '../loops/unroll.js';
import { eachBranch } from '../loops/unswitch.js';
import { BlockLowering } from '../vectors/block.js';
import type { Block } from '../vectors/context.js';
import type { Rows } from '../vectors/rows.js';
import { bytesOf } from '../vectors/shuffles.js';

const FEW_NODES = 24;

/** Transformations that only some programs need. */
export const linkedLoops: {
  splitOffAddresses?: typeof splitOffAddresses;
  shortcutIn?: typeof shortcutIn;
  branchOn?: typeof branchOn;
} = {};

/** The numbers of channels to interleave in lanes that are worth trying. */
export function layoutsFor({ domain: { channels }, body }: MapStage | ScanStage): number[] {
  const { nodes, reads } = usageOf(body);
  const gathersByChannel = nodes.some(
    ({ op, args }) => op === 'gather' && args.some(({ varies }) => varies & Varies.channel),
  );
  // Work that starts from single channels, as in a colour conversion, is done in planes either way.
  const startsFromPlanes = nodes.length > FEW_NODES && reads.every(({ form }) => form.channel !== 'same');
  if (channels === 1 || gathersByChannel || startsFromPlanes) return [1];
  const singlesOutChannel = ({ form, args }: Expr): boolean =>
    form.op === 'byChannel'
      ? args.some((arg) => !arg.isUniform)
      : (form.op === 'load' || form.op === 'gather') && form.channel !== 'same';
  // Pixels that are fetched several at a time arrive as planes.
  const scattered = reads.filter(({ form, args }) => form.op === 'gather' && !isSameAlongRow(args[1]));
  return nodes.some(singlesOutChannel) || scattered.length >= 4 ? [channels, 1] : [channels];
}

export function blockWidthOf({ stage, jammed }: LineBuffer, interleaved: number): number {
  const { body, domain } = stage as MapStage | ScanStage;
  return unrolledWidth(body, domain, blockWidthFor(interleaved), jammed);
}

/** Whether neighbours start from the same pixel of a source, as with subsampled chroma, and nothing needs lanes in order. */
function repeatsInPairs(roots: readonly Expr[], pixels: number): boolean {
  const nodes = joined(roots, (root) => usageOf(root).nodes);
  const isShared = ({ op, args }: Expr): boolean => {
    const steps = op === 'mul' && args[0].op === 'gather' && patternOf(args[0].args[0], pixels)?.offsets;
    return !!steps && steps[0] !== steps[2] && steps.every((step, pixel) => step === steps[pixel & ~1]);
  };
  const isRegular = ({ op, args, varies }: Expr): boolean =>
    op === 'gather'
      ? isSameAlongRow(args[1]) && patternOf(args[0], pixels) !== undefined
      : op !== 'loop' && (op !== 'lookup' || (varies & (Varies.x | Varies.pixels)) === 0);
  return nodes.some(isShared) && nodes.every(isRegular);
}

/** The part of a kernel that one call computes, where it works in tiles. */
export interface Tile {
  readonly width: number;
  readonly height: number;
  /** The body of each of its rows in terms of the first, if they are a group. */
  readonly group: readonly Expr[] | undefined;
}

/** Changes a vector before it is stored at `offset` from `column`. */
export type Finish = (block: Block, vector: Value, column: Value, offset: number) => Value;

export function mapRow(
  rows: Rows,
  stage: MapStage | ScanStage,
  interleaved: number,
  tile?: Tile,
  finish?: Finish,
): void {
  const { code, layout, ring } = rows;
  const { id, domain } = stage;
  const { jammed } = rows.line;
  const bits = layout.bitsOf(id);
  const [least, widest] = [blockWidthFor(interleaved), blockWidthOf(rows.line, interleaved)];
  const { guard } = stage as GuardedStage;

  function vectorsIn(block: Block): Value[] {
    const { lanes, roots } = block;
    const vectorsOf = (expr: Expr): Value[] => times(lanes.parts(bits), (part) => lanes.vector(expr, bits, part));
    const planes = roots.map((root) => lanes.inOrder(vectorsOf(root), bits));
    return roots.length === 1 ? planes[0] : interleave(block, planes, bits / 8);
  }

  function store(block: Block, y: Value, vector: Value, index: number): void {
    const column = code.times(block.x, pixelBytes(layout.descOf(id)));
    const offset = rows.paddingOf(ring) + 16 * index;
    const value = finish?.(block, vector, column, offset) ?? vector;
    code.effect(block.x.scope, 'v128.store', [code.add(rows.rowAddress(id, ring, y), column), value], offset);
  }

  /** In turns, so that what the rows share is soon done with. A row with no room goes first, and is overwritten. */
  function storeJam(jam: readonly Block[]): void {
    const vectors = jam.map(vectorsIn);
    for (const index of vectors[0].keys())
      for (let shift = jam.length - 1; shift >= 0; shift--)
        store(jam[shift], tile ? code.add(rows.y, shift) : targetRow(rows, shift), vectors[shift][index], index);
  }

  function storeAll(block: Block): void {
    const vectors = vectorsIn(block);
    const tied = block.roots.length === 1 && waitsForLatency(block.roots[0]) ? tiedInFours(code, vectors) : vectors;
    for (const [index, vector] of tied.entries()) store(block, block.rows.y, vector, index);
  }

  const rootsOf = (body: Expr): Expr[] =>
    interleaved === domain.channels ? [body] : times(domain.channels, (channel) => atChannel(body, channel));

  function compute(scope: Scope, body: Expr, bounds: LoopBounds & { step: number }): void {
    const [pixels, height, whole] = [bounds.step, tile?.height ?? jammed, rootsOf(body)];
    const remainder = height === 1 ? linkedLoops.splitOffAddresses?.(rows, scope, whole, bounds) : undefined;
    const { roots, offsets } = remainder ?? { roots: whole };
    const isByParity = interleaved === 1 && repeatsInPairs(roots, pixels);
    const inPairs = jammed > 1 ? roots.map(regrouped) : undefined;
    const shortcut =
      height === 1 && !isByParity ? (guard ?? linkedLoops.shortcutIn?.(body, layout.uniformSlots)) : undefined;
    code.each(scope, bounds, (x) => {
      if (shortcut && (interleaved === domain.channels || !(shortcut.test.varies & Varies.channel))) {
        linkedLoops.branchOn?.(
          shortcut,
          new BlockLowering(rows, x, pixels, [shortcut.test], interleaved),
          (isShort, column) =>
            storeAll(
              new BlockLowering(rows, column, pixels, isShort ? rootsOf(shortcut.body) : roots, interleaved, {
                offsets,
              }),
            ),
        );
        return;
      }
      const jam: Block[] = [];
      for (let row = 0; row < height; row++) {
        const own = tile?.group ? rootsOf(tile.group[row]) : (inPairs?.map((pair) => pair[row & 1]) ?? roots);
        jam.push(
          new BlockLowering(row === 0 || tile?.group ? rows : rows.below(row), x, pixels, own, interleaved, {
            jam,
            offsets,
            isByParity,
          }),
        );
      }
      if (jammed > 1 || tile?.group) storeJam(jam);
      else jam.forEach(storeAll);
    });
  }

  function computeStretches(scope: Scope, { body, stretches }: Segment): void {
    if (!isSized(stretches) && stretches.length === 1) {
      compute(scope, body, { from: stretches[0].from, to: stretches[0].to, step: widest });
      return;
    }
    const bounds = derived([stretches], (all) => joined(all, ({ from, to }) => [from, to]));
    const key = `stretches ${isSized(bounds) ? `#${bounds.id}` : bounds.join()}`;
    const [data, table] = rows.inConstants(layout.constants.add(key, () => bounds));
    code.each(
      scope,
      rows.stretch(
        0,
        extentOf([bounds], ({ length }) => 4 * length),
        8,
      ),
      (entry) => {
        const [from, to] = [0, 4].map((field) => code.op('i32.load', [code.add(data, entry)], table + field));
        compute(entry.scope, body, { from, to, step: widest });
      },
    );
  }

  function computeRow(scope: Scope, whole: Expr): void {
    const { width } = domain;
    const segments = segmentsOf(whole, width, widest, layout.uniformSlots);
    for (const segment of segments) computeStretches(scope, segment);
    if (segments.length > 0) return;
    const padded = alignUp(width, ROW_ALIGNMENT);
    // A width need not be a multiple of an unrolled turn, so the rest of it has a loop of its own.
    const end = isMultiple(padded, widest) === true ? width : alignDown(padded, widest);
    if (end !== 0) compute(scope, whole, { ...rows.stretch(0, end), step: widest });
    if (isSized(end) ? end !== width : end < minOf(width))
      compute(scope, whole, { ...rows.stretch(end, width), step: least });
  }

  if (tile) {
    const end = code.add(code.params[2], tile.width);
    compute(code.root, stage.body, {
      from: code.params[2],
      to: code.least(end, rows.operand(domain.width)),
      step: widest,
    });
  } else {
    eachBranch(rows, guard ? stage.body.args[2] : stage.body, computeRow);
  }
}

/** Merges planes of `size`-byte elements into a run of pixels. */
function interleave(block: Block, planes: readonly Value[][], size: number): Value[] {
  if (planes.length === 4 && size < 8) {
    const pairs = [planes.slice(0, 2), planes.slice(2)].map((pair) => interleave(block, pair, size));
    return interleave(block, pairs, 2 * size);
  }
  const perVector = 16 / size;
  if (planes.length === 3 && size === 4)
    return joined(planes[0], (_, part) =>
      interleaveWords(
        block.code,
        planes.map((plane) => plane[part]),
      ),
    );
  return times(planes.length * planes[0].length, (index) => {
    const elements = times(perVector, (lane) => {
      const element = index * perVector + lane;
      const pixel = Math.floor(element / planes.length);
      return bytesOf(planes[element % planes.length][Math.floor(pixel / perVector)], (pixel % perVector) * size, size);
    });
    return block.shuffler.build(elements.flat());
  });
}

/** The words of one plane all end up in different lanes. So each plane is put in order once, and the rest is blending. */
function interleaveWords(code: Code, planes: readonly Value[]): Value[] {
  const shuffle = (a: Value, b: Value, wordFor: (lane: number) => number): Value =>
    code.op('i8x16.shuffle', [a, b], ...times(16, (byte) => 4 * wordFor(byte >> 2) + (byte & 3)));
  const ordered = planes.map((plane, channel) => shuffle(plane, plane, (lane) => (3 * (lane - channel)) & 3));
  return times(3, (part) =>
    ordered.reduce((blend, plane, channel) =>
      shuffle(blend, plane, (lane) => ((4 * part + lane) % 3 === channel ? 4 + lane : lane)),
    ),
  );
}
