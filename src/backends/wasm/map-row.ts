// The loop over a row of a stage whose result is an image of its own size.
import { times } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import type { Expr } from '../../ir/expr.js';
import { Varies } from '../../ir/forms.js';
import type { MapStage, ScanStage } from '../../ir/stage.js';
import { usageOf } from '../../ir/usage.js';
import { atChannel } from '../../ir/walk.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import { Block } from './block.js';
import { bytesOf } from './bytes.js';
import type { Code, Value } from './code.js';
import type { Rows } from './rows.js';
import { shapeOf } from './widths.js';

/** The numbers of channels to interleave in lanes that are worth trying. */
export function layoutsFor({ domain: { channels }, body }: MapStage | ScanStage): number[] {
  const { nodes } = usageOf(body);
  const gathersByChannel = nodes.some(
    ({ op, args }) => op === 'gather' && args.some(({ varies }) => varies & Varies.channel),
  );
  if (channels === 1 || gathersByChannel) return [1];
  const singlesOutChannel = ({ form, args }: Expr): boolean =>
    form.op === 'byChannel'
      ? args.some((arg) => !arg.isUniform)
      : (form.op === 'load' || form.op === 'gather') && form.channel !== 'same';
  return nodes.some(singlesOutChannel) ? [channels, 1] : [channels];
}

/** The fewest pixels whose lanes fill whole vectors of bytes. */
export function blockWidthFor(interleaved: number): number {
  return interleaved === 2 || interleaved === 4 ? ROW_ALIGNMENT / interleaved : ROW_ALIGNMENT;
}

export function mapRow(rows: Rows, stage: MapStage | ScanStage, interleaved: number, tileWidth?: number): void {
  const { code, layout, ring } = rows;
  const { id, domain, body } = stage;
  const bits = layout.bitsOf(id);
  const pixels = blockWidthFor(interleaved);
  const roots =
    interleaved === domain.channels ? [body] : times(domain.channels, (channel) => atChannel(body, channel));
  const from = tileWidth ? code.params[2] : 0;
  const end = tileWidth ? code.add(code.params[2], tileWidth) : undefined;
  const above = stage.kind === 'scan' && stage.axis === 'y' ? rows.rowAbove() : undefined;

  code.loop(
    code.root,
    { from, to: end ? code.ifLess(end, domain.width, end, domain.width) : domain.width, step: pixels },
    (x) => {
      const { lanes } = new Block(rows, x, pixels, roots, interleaved);
      const vectorsOf = (expr: Expr): Value[] => times(lanes.parts(bits), (part) => lanes.vector(expr, bits, part));
      const vectors =
        roots.length === 1 ? vectorsOf(roots[0]) : interleave(lanes.block, roots.map(vectorsOf), bits / 8);
      const column = code.times(x, pixelBytes(layout.descOf(id)));
      vectors.forEach((vector, index) => {
        const offset = rows.paddingOf(ring) + 16 * index;
        const value = above
          ? lanes.op(`${shapeOf(bits, body.type)}.add`, code.op('v128.load', [code.add(above, column)], offset), vector)
          : vector;
        code.effect(x.scope, 'v128.store', [code.add(rows.rowAddress(id, ring, rows.y), column), value], offset);
      });
      return [];
    },
  );
}

/** Merges planes of `size`-byte elements into a run of pixels. */
function interleave(block: Block, planes: readonly Value[][], size: number): Value[] {
  if (planes.length === 4 && size < 8) {
    const pairs = [planes.slice(0, 2), planes.slice(2)].map((pair) => interleave(block, pair, size));
    return interleave(block, pairs, 2 * size);
  }
  const perVector = 16 / size;
  return times(planes.length * planes[0].length, (index) => {
    const elements = times(perVector, (lane) => {
      const element = index * perVector + lane;
      const pixel = Math.floor(element / planes.length);
      return bytesOf(planes[element % planes.length][Math.floor(pixel / perVector)], (pixel % perVector) * size, size);
    });
    return block.shuffler.build(elements.flat());
  });
}

/** Integers may be summed in any order, so four go at once, in two shifted additions. */
function scanIntegers(code: Code, start: Value, count: number): void {
  const zero = code.op('v128.const', [], ...times(16, () => 0));
  const shuffled = (vector: Value, from: (byte: number) => number): Value =>
    code.op('i8x16.swizzle', [vector, code.op('v128.const', [], ...times(16, (byte) => from(byte) & 0xff))]);
  code.loop(code.root, { from: start, to: code.add(start, 4 * count), step: 16, carried: [zero] }, (at, [before]) => {
    const sums = [4, 8].reduce(
      (vector, shift) => code.op('i32x4.add', [vector, shuffled(vector, (byte) => byte - shift)]),
      code.op('v128.load', [at], 0),
    );
    code.effect(at.scope, 'v128.store', [at, code.op('i32x4.add', [sums, before])], 0);
    return [code.op('i32x4.add', [before, shuffled(sums, (byte) => 12 + (byte % 4))])];
  });
}

/** Replaces the stored terms by their running sums, strictly from left to right, as floats require. */
export function scanAlongRow(rows: Rows, { id, domain, body }: ScanStage): void {
  const { code, layout, ring } = rows;
  const bits = layout.bitsOf(id);
  const size = pixelBytes(layout.descOf(id));
  const start = code.add(rows.rowAddress(id, ring, rows.y), rows.paddingOf(ring));
  if (body.type === 'i32' && size === 4) {
    scanIntegers(code, start, domain.width);
    return;
  }
  // Whole pixels go at once where they fill a vector or half of one.
  const piece = size % 16 === 0 ? 128 : size === 8 ? 64 : bits;
  const zeros = times((8 * size) / piece, () => code.op('v128.const', [], ...times(16, () => 0)));
  code.loop(
    code.root,
    { from: start, to: code.add(start, domain.width * size), step: size, carried: zeros },
    (pixel, sums) =>
      sums.map((sum, index) => {
        const offset = (index * piece) / 8;
        const term = code.op(piece === 128 ? 'v128.load' : `v128.load${piece}_zero`, [pixel], offset);
        const next = code.op(`${shapeOf(bits, body.type)}.add`, [sum, term]);
        if (piece === 128) code.effect(pixel.scope, 'v128.store', [pixel, next], offset);
        else code.effect(pixel.scope, `v128.store${piece}_lane`, [pixel, next], offset, 0);
        return next;
      }),
  );
}
