import { checkList, invalid } from '../../core/check.js';
import { times } from '../../core/collections.js';
import type { Rect, Size } from '../../core/desc.js';
import { checkPositive, flag, nonNegative, oneOf, optional, tabular } from '../../graph/args.js';
import { defineHostFunction } from '../../ops/vision/lists.js';
import type { Placing } from '../blobs/placement.js';
import { wayBack } from '../blobs/way-back.js';
import { byScore, suppress } from './nms.js';
import { addClipped, PARSER_ARGS, PARSER_OPTIONS, withLists } from './parser.js';
import type { Detections, Numbers, Parser, ParserOptions } from './parser.js';
import { guessLayout, READERS, type YoloLayout } from './yolo-layouts.js';

/** The options of {@link parseYolo}. */
export interface YoloOptions extends ParserOptions {
  /** Default: told from the tensor's shape, on the assumption that there are more boxes than numbers for each. */
  readonly layout?: YoloLayout;
  /** A box that overlaps a better one by more, as intersection over union, is left out. Default: 0.5, and 1, for none, in `'v10'`. */
  readonly nmsThreshold?: number;
  /** Whether a box suppresses only those of its own class. Default: true, but false in `'v2'`, as in G-API. */
  readonly byClass?: boolean;
  /** For `'v2'`: the width and the height of each anchor in turn, in cells. Default: those of Tiny YOLOv2, as in G-API. */
  readonly anchors?: readonly number[];
}

const ANCHORS = [0.57273, 0.677385, 1.87446, 2.06253, 3.33843, 5.47434, 7.88282, 3.52778, 9.77052, 9.16828];

function checkAnchors(subject: string, value: unknown): number[] {
  const sides = Array.from(checkList(subject, value), (side, at) => checkPositive(`${subject}[${at}]`, side));
  if (sides.length > 0 && sides.length % 2 === 0) return sides;
  throw invalid(subject, 'a list of widths and heights in turn', value);
}

interface Arguments extends Omit<YoloOptions, 'blob'> {
  readonly tensor: Numbers;
  readonly imageSize: Size;
  readonly confidenceThreshold: number;
  readonly blob: Placing | undefined;
}

/** G-API cuts the fractions off the corner and the sides. */
const truncated = ({ x, y, width, height }: Rect): Rect => {
  const [left, top, across, down] = [x, y, width, height].map((each) => Math.trunc(Math.fround(each)));
  return { x: left, y: top, width: across, height: down };
};

function rounded({ x, y, width, height }: Rect): Rect {
  const [left, top, right, bottom] = [x, y, x + width, y + height].map(Math.round);
  return { x: left, y: top, width: right - left, height: bottom - top };
}

function detectionsOf({ tensor, imageSize, blob: placing, confidenceThreshold, ...options }: Arguments): Detections {
  const { layout = guessLayout(tensor.dims), anchors = ANCHORS } = options;
  const { nmsThreshold = layout === 'v10' ? 1 : 0.5, byClass = layout !== 'v2' } = options;
  if (options.anchors && layout !== 'v2') throw invalid('layout', '"v2" if there are anchors', layout);
  const { blob, toImage } = wayBack(imageSize, placing ?? { size: undefined, fit: 'fill' });
  const all: Detections = { boxes: [], labels: [], scores: [] };
  READERS[layout](tensor, { least: Math.fround(confidenceThreshold), blob, anchors }, (own, label, score) => {
    const [{ x, y }, end] = [toImage(own), toImage({ x: own.x + own.width, y: own.y + own.height })];
    const exact = { x, y, width: end.x - x, height: end.y - y };
    const box = layout === 'v2' ? truncated(exact) : exact;
    if (!(box.width > 0 && box.height > 0 && Number.isFinite(box.width + box.height))) return;
    all.boxes.push(box);
    all.labels.push(label);
    all.scores.push(score);
  });
  const order = byScore(
    times(all.boxes.length, (index) => index),
    all.scores,
  );
  const found: Detections = { boxes: [], labels: [], scores: [] };
  for (const index of suppress(all.boxes, order, nmsThreshold, { classIds: byClass ? all.labels : undefined }))
    addClipped(found, imageSize, rounded(all.boxes[index]), all.labels[index], all.scores[index]);
  return found;
}

/**
 * Reads the output of a YOLO network as boxes in an image of `imageSize`, the best first, after non-maximum suppression. All
 * layouts but `'v2'` count in the blob's pixels, so they need the option `blob` unless the image was not resized.
 */
export const parseYolo = /* @__PURE__ */ (() =>
  withLists(
    defineHostFunction({
      name: 'parseYolo',
      args: PARSER_ARGS,
      options: {
        ...PARSER_OPTIONS,
        layout: optional(oneOf(Object.keys(READERS) as YoloLayout[])),
        nmsThreshold: optional(nonNegative),
        byClass: optional(flag),
        anchors: optional(tabular(checkAnchors)),
      },
      returns: 'opaque',
      compute: detectionsOf,
    }),
  ))() as Parser<YoloOptions>;
