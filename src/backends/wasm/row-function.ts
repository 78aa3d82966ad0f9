// The function `(frame, y)` that computes one row of one stage.
import { roundUp, times } from '../../core/collections.js';
import { pixelBytes } from '../../core/desc.js';
import type { Expr } from '../../ir/expr.js';
import { isFloat, Varies } from '../../ir/forms.js';
import { lookup, positionIn } from '../../ir/language.js';
import { magnitudeOf } from '../../ir/range.js';
import type { PixelStage } from '../../ir/stage.js';
import { usageOf } from '../../ir/usage.js';
import { atChannel } from '../../ir/walk.js';
import { ROW_ALIGNMENT } from '../cpu-storage.js';
import { Block } from './block.js';
import { bytesOf } from './bytes.js';
import { Code, type Value } from './code.js';
import { emitFunction } from './emit.js';
import { Lanes } from './lanes.js';
import { TOTAL_BYTES, type Layout } from './layout.js';
import type { Func } from './module.js';
import { Rows } from './rows.js';
import type { Line } from './schedule.js';
import { bitsToHold, shapeOf, type Bits } from './widths.js';

export function rowFunction(layout: Layout, line: Line, stage: PixelStage): Func {
  const comment = `a row of v${stage.id}: ${stage.origins.map(({ op }) => op.replace(/\W/g, '_')).join(', ')}`;
  const generate = (fill: (rows: Rows) => void): Func => {
    const code = new Code(2);
    fill(new Rows(code, layout, stage));
    return emitFunction(code, comment);
  };
  if (stage.kind === 'sum')
    return generate((rows) => {
      sumRow(rows, stage);
    });

  // Where channels are treated differently, it is simplest to generate both layouts and count.
  const candidates = layoutsFor(stage).map((channels) => {
    const pixels = channels === 2 || channels === 4 ? ROW_ALIGNMENT / channels : ROW_ALIGNMENT;
    const func = generate((rows) => {
      mapRow(rows, line, stage, channels, pixels);
    });
    return { func, price: func.body.filter(({ op }) => !/^(local|i32)\.|const/.test(op)).length / pixels };
  });
  return candidates.reduce((best, next) => (next.price < best.price ? next : best)).func;
}

/** The numbers of channels to interleave in lanes that are worth trying. */
function layoutsFor({ domain: { channels }, body }: PixelStage): number[] {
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

function mapRow(rows: Rows, line: Line, { id, domain, body }: PixelStage, interleaved: number, pixels: number): void {
  const { code, layout } = rows;
  const ring = line.rows > 0 ? line : undefined;
  const row = rows.rowAddress(id, ring, rows.y);
  const bits = layout.bitsOf(id);
  code.loop(code.root, { from: 0, to: domain.width, step: pixels }, (x) => {
    const lanes = new Lanes(new Block(rows, x, pixels), interleaved);
    const vectorsOf = (expr: Expr): Value[] => times(lanes.parts(bits), (part) => lanes.vector(expr, bits, part));
    const vectors =
      interleaved === domain.channels
        ? vectorsOf(body)
        : interleave(
            lanes.block,
            times(domain.channels, (channel) => vectorsOf(atChannel(body, channel))),
            bits / 8,
          );
    const address = code.add(row, code.times(x, pixelBytes(layout.descOf(id))));
    vectors.forEach((vector, index) => {
      code.effect(x.scope, 'v128.store', [address, vector], rows.paddingOf(ring) + 16 * index);
    });
    return [];
  });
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

/** Adds a row to the totals in the frame. Integers use 32-bit lanes along the row where those cannot overflow. */
function sumRow(rows: Rows, { id, domain, body }: PixelStage): void {
  const { code, layout, frame } = rows;
  const { width, channels } = domain;
  const paddedWidth = roundUp(width, ROW_ALIGNMENT);
  const isInside = lookup(
    times(paddedWidth, (x) => +(x < width)),
    'i32',
    positionIn(domain).x,
  );
  const masked = paddedWidth === width ? body : isInside.eq(0).select(0, body);
  const term = isFloat(body.type) ? masked.to('f64') : masked;
  const isShort = term.type === 'i32' && magnitudeOf(term.range) * paddedWidth < 2 ** 31;
  const total = term.type === 'i32' ? 'i64x2.add' : 'f64x2.add';
  const toLongs = (ints: Value): Value[] =>
    ['low', 'high'].map((half) => code.op(`i64x2.extend_${half}_i32x4_s`, [ints]));
  const sumWith = (add: string, vectors: readonly Value[]): Value => vectors.reduce((a, b) => code.op(add, [a, b]));

  const zeros = times(channels, () => code.op('v128.const', [], ...times(16, () => 0)));
  const sums = code.loop(code.root, { from: 0, to: width, step: ROW_ALIGNMENT, carried: zeros }, (x, partials) => {
    const { planar } = new Block(rows, x, ROW_ALIGNMENT);
    return partials.map((partial, channel) => {
      const vectors = inWideLanes(planar, atChannel(term, channel));
      if (isShort) return sumWith('i32x4.add', [...vectors, partial]);
      return sumWith(total, [...(term.type === 'i32' ? vectors.flatMap(toLongs) : vectors), partial]);
    });
  });
  sums.forEach((sum, channel) => {
    const slot = (layout.totalSlots.get(id) as number) + TOTAL_BYTES * channel;
    const before = code.op('v128.load', [frame], slot);
    code.effect(code.root, 'v128.store', [frame, sumWith(total, [before, ...(isShort ? toLongs(sum) : [sum])])], slot);
  });
}

/** Vectors of at least 32-bit lanes with the same sum as the block's terms. */
function inWideLanes(lanes: Lanes, term: Expr): Value[] {
  const bits: Bits = bitsToHold(term);
  const sign = term.range.min < 0 ? '_s' : '_u';
  return times(lanes.parts(bits), (part) => {
    let vector = lanes.vector(term, bits, part);
    for (let from = bits; from < 32; from *= 2) {
      vector = lanes.op(`${shapeOf(2 * from)}.extadd_pairwise_${shapeOf(from)}${sign}`, vector);
    }
    return vector;
  });
}
