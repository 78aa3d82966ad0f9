import type { Rect, Size } from '../../core/desc.js';
import { flag, integer, withDefault } from '../../graph/args.js';
import { defineHostFunction } from '../../ops/vision/lists.js';
import type { Placing } from '../blobs/placement.js';
import { wayBack } from '../blobs/way-back.js';
import { addClipped, PARSER_ARGS, PARSER_OPTIONS, withLists, wrongShape } from './parser.js';
import type { Detections, Numbers, Parser, ParserOptions } from './parser.js';

/** The options of {@link parseSSD}. */
export interface SsdOptions extends ParserOptions {
  /** Keeps only this class. Default: -1, for all. */
  readonly filterLabel?: number;
  /** Widens each box to a square about its centre, before it is clipped. Default: false. */
  readonly alignmentToSquare?: boolean;
  /** Leaves out the boxes that reach outside the image, instead of clipping them. Default: false. */
  readonly filterOutOfBounds?: boolean;
}

/** The numbers of one detection. Its corners are shares of the blob's sides. */
const Field = { image: 0, label: 1, confidence: 2, left: 3, top: 4, right: 5, bottom: 6, count: 7 } as const;

interface Arguments extends Required<Omit<SsdOptions, 'blob'>> {
  readonly tensor: Numbers;
  readonly imageSize: Size;
  readonly blob: Placing | undefined;
}

function squared({ x, y, width, height }: Rect): Rect {
  const side = Math.max(width, height);
  return { x: x - ((side - width) >> 1), y: y - ((side - height) >> 1), width: side, height: side };
}

const isInside = ({ x, y, width, height }: Rect, image: Size): boolean =>
  x >= 0 && y >= 0 && x + width <= image.width && y + height <= image.height;

function detectionsOf({ tensor: { dims, data }, imageSize, blob: placing, ...options }: Arguments): Detections {
  if (dims.at(-1) !== Field.count || dims.slice(0, -2).some((length) => length !== 1))
    throw wrongShape('[1, 1, detections, 7]', dims);
  const { blob, toImage } = wayBack(imageSize, placing ?? { size: undefined, fit: 'fill' });
  const cornerAt = (at: number): number[] => {
    const { x, y } = toImage({ x: data[at] * blob.width, y: data[at + 1] * blob.height });
    // G-API multiplies in single precision, and cuts the fraction off.
    return [x, y].map((each) => Math.trunc(Math.fround(each)));
  };
  const found: Detections = { boxes: [], labels: [], scores: [] };
  for (let at = 0; at < data.length && !(data[at + Field.image] < 0); at += Field.count) {
    const [label, score] = [Math.trunc(data[at + Field.label]), data[at + Field.confidence]];
    if (!(Math.fround(score) >= Math.fround(options.confidenceThreshold))) continue;
    if (options.filterLabel !== -1 && label !== options.filterLabel) continue;
    const [[x, y], [right, bottom]] = [cornerAt(at + Field.left), cornerAt(at + Field.right)];
    if (!(right > x && bottom > y)) continue;
    const own = { x, y, width: right - x, height: bottom - y };
    const box = options.alignmentToSquare ? squared(own) : own;
    if (!options.filterOutOfBounds || isInside(box, imageSize)) addClipped(found, imageSize, box, label, score);
  }
  return found;
}

/**
 * Reads the output of an SSD network, of the shape `[1, 1, N, 7]`, as boxes in an image of `imageSize`. Each row is an image's
 * index, a label, a confidence and two corners from 0 to 1. A negative index ends the list.
 */
export const parseSSD = /* @__PURE__ */ (() =>
  withLists(
    defineHostFunction({
      name: 'parseSSD',
      args: PARSER_ARGS,
      options: {
        ...PARSER_OPTIONS,
        filterLabel: withDefault(integer(-1), -1),
        alignmentToSquare: withDefault(flag, false),
        filterOutOfBounds: withDefault(flag, false),
      },
      returns: 'opaque',
      compute: detectionsOf,
    }),
  ))() as Parser<SsdOptions>;
