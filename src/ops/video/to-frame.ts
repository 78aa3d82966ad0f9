// From an image to a video frame.
import { showFormat, type PixelFormat } from '../../core/desc.js';
import { mismatch } from '../../core/errors.js';
import { SUBSAMPLING, type YuvDesc, type YuvFormat, type YuvFrame } from '../../core/frame.js';
import { image, oneOf, withDefault } from '../../graph/args.js';
import { blaming, CallSite } from '../../graph/call-site.js';
import type { Arguments, Defined, OpDefinition } from '../../graph/graph.js';
import type { ImageOperand } from '../../graph/operands.js';
import { recorded } from '../../graph/public-call.js';
import { parseCall } from '../../graph/signature.js';
import { handleFor, linkFrames, type GFrame, type GMat } from '../../graph/values.js';
import { constant, type Expr } from '../../ir/expr.js';
import { byChannel, type FrameRef, type ImageRef } from '../../ir/language.js';
import { planeDescsOf, type FrameShape, type Shape } from '../../ir/shapes.js';
import type { FrameMeta, ImageMeta } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { rgbOf } from '../color/conversion.js';
import { descale, sumOf } from '../support/convolve.js';
import { LEVELS, PRIMARIES } from './frames.js';

/** The options of {@link toFrame}. */
export type FrameOptions = Pick<YuvDesc, 'matrix' | 'range'>;

/** With this many fraction bits, every weight fits 16 bits. */
const BITS = 15;

/** Green takes what rounding leaves, so that grey has exactly its luma and no colour. */
function weightsFor({ matrix, range }: FrameShape): Record<'luma' | 'u' | 'v', number[]> {
  const [red, blue] = PRIMARIES[matrix];
  const [, lumaLevels, chromaLevels] = LEVELS[range];
  const row = (levels: number, ...shares: [red: number, blue: number, all: number]): number[] => {
    const [r, b, all] = shares.map((share) => Math.round((share * levels * 2 ** BITS) / 255));
    return [r, all - r - b, b];
  };
  return {
    luma: row(lumaLevels, red, blue, 1),
    u: row(chromaLevels, -red / (2 * (1 - blue)), 0.5, 0),
    v: row(chromaLevels, 0.5, -blue / (2 * (1 - red)), 0),
  };
}

const weighed = (rgb: readonly Expr[], weights: readonly number[], bits: number, offset: number): Expr =>
  descale(sumOf(rgb.map((value, channel) => value.mul(weights[channel]))), bits).add(offset);

/** The sum of the pixels under each chroma sample, which U and V share. Beyond an odd side, the last pixel counts twice. */
function blockSums(src: ImageRef, { width, height }: Shape, halvesRows: boolean, stages: StageBuilder): ImageRef {
  const desc = { width: src.width, height, depth: 'u16', channels: src.channels } as const;
  const rows = halvesRows
    ? stages.map(desc, ({ x, y }) => src.sample(x, y.mul(2)).add(src.sample(x, y.mul(2).add(1))))
    : src;
  return stages.map({ ...desc, width }, ({ x, y }) => rows.sample(x.mul(2), y).add(rows.sample(x.mul(2).add(1), y)));
}

function planesFrom(src: ImageRef, frame: FrameShape, stages: StageBuilder): ImageRef[] {
  const weights = weightsFor(frame);
  const [across, down] = SUBSAMPLING[frame.format as YuvFormat];
  const [lumaDesc, ...chromaDescs] = planeDescsOf(frame);
  const rgbIn = (image: ImageRef): Expr[] =>
    rgbOf(src.channels === 1 ? 'gray' : 'rgb', (channel) => image.channel(channel));
  const luma = stages.map(lumaDesc, weighed(rgbIn(src), weights.luma, BITS, LEVELS[frame.range][0]));
  if (src.channels === 1) return [luma, ...chromaDescs.map((desc) => stages.map(desc, constant(128, 'i32')))];
  const sums = rgbIn(across ? blockSums(src, chromaDescs[0], down > 0, stages) : src);
  const chroma = [weights.u, weights.v].map((row) => weighed(sums, row, BITS + across + down, 128));
  return [
    luma,
    ...chromaDescs.map((desc, at) => stages.map(desc, desc.channels === 2 ? byChannel(chroma) : chroma[at])),
  ];
}

function checkSource(src: Partial<PixelFormat>): void {
  if ((src.depth ?? 'u8') === 'u8' && src.channels !== 2) return;
  const actual = src.depth && src.channels ? showFormat(src as PixelFormat) : (src.depth ?? 'of 2 channels');
  throw mismatch('type_mismatch', 'src', 'u8x1, u8x3 or u8x4 (see convertTo)', actual);
}

const TO_FRAME: OpDefinition = {
  name: 'toFrame',
  infer({ src, format, matrix, range }: Arguments) {
    const { width, height } = src as ImageMeta;
    checkSource(src as ImageMeta);
    return { kind: 'frame', width, height, format, matrix, range } as FrameMeta;
  },
  define({ src }, stages, meta) {
    const frame: FrameRef = { ...(meta as FrameMeta), planes: planesFrom(src as ImageRef, meta as FrameMeta, stages) };
    return frame as unknown as Defined;
  },
};

const ARGS = { src: image, format: oneOf(['nv12', 'i420', 'i422', 'i444']) };
const OPTIONS = {
  matrix: withDefault(oneOf(['bt601', 'bt709']), 'bt601'),
  range: withDefault(oneOf(['limited', 'full']), 'limited'),
};

/**
 * A YUV frame of a grey, RGB or RGBA image of any size, which a run gives as a `YuvFrame`. Alpha is left out. Each chroma sample is
 * the mean of the pixels that it covers. All samples are within 0.52 of the standard's exact values.
 *
 * @opencv `cvtColor`, which takes the chroma of one pixel where this takes the mean.
 * @example toFrame(rgb, 'i420', { matrix: 'bt709' })
 */
export function toFrame(
  src: ImageOperand<'u8', 1 | 3 | 4>,
  format: YuvFormat,
  options?: FrameOptions,
): GFrame<YuvFrame>;
export function toFrame(...given: unknown[]): unknown {
  const site = new CallSite(new Error());
  return blaming('toFrame', site, () => {
    const { inputs, params } = parseCall(ARGS, OPTIONS, given, { name: 'toFrame', site });
    checkSource(inputs.src as GMat);
    linkFrames();
    const frame = handleFor({ kind: 'frame' }, { kind: 'op', op: TO_FRAME, inputs, params, site });
    return recorded(toFrame, given, frame, { args: ARGS, options: OPTIONS });
  });
}
