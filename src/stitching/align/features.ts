// The keypoints of a photograph. They are found in a small grey copy, whose pixels are the unit of all that follows.
import { cached } from '../../core/collections.js';
import type { Point, Size } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { image } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import { GMat, GScalar } from '../../graph/values.js';
import { cvtColor } from '../../ops/color/cvt-color.js';
import { normalize } from '../../ops/elementwise/normalize.js';
import { erode } from '../../ops/filters/morphology.js';
import type { Keypoint } from '../../ops/vision/keypoints/keypoint.js';
import type { Descriptor } from '../../ops/vision/keypoints/matching/descriptors.js';
import { orb } from '../../ops/vision/keypoints/orb/orb.js';
import { sift } from '../../ops/vision/keypoints/sift/sift.js';
import { GComputation } from '../../runtime/computation.js';
import type { AlignSettings } from '../options.js';
import { factorFor, hasAlpha, shrunk, unitOf } from '../photographs.js';
import { programs } from '../program.js';
import type { ExecutionOptions } from '../types.js';

export interface Features extends Size {
  /** The photograph's position in the list of images. */
  readonly index: number;
  /** The photograph's own pixels for each of these, and its centre in those. */
  readonly step: number;
  readonly centre: Point;
  /** The small copy. Rounding its sides has made its pixels `aspect` wide and as many times less high. */
  readonly grey: Mat;
  readonly aspect: number;
  /** Counted from the centre. */
  readonly keypoints: readonly Keypoint[];
  readonly descriptors: readonly Descriptor[];
}

/** The strongest keypoints crowd where contrast is high, so this many times more are found than are kept. */
const SURPLUS = 2;

/** They are kept evenly from this many parts of each side. */
const PARTS = 6;

/** The outline of a transparent part makes keypoints up to about this far from it. */
const OUTLINE = 8;

const opaque: (photo: GMat) => GMat<'u8', 1> = defineOp({
  name: 'opaquePixels',
  args: { photo: image },
  format: () => ({ depth: 'u8', channels: 1 }),
  define: ({ photo }) =>
    photo
      .channel(photo.channels - 1)
      .ge(128 * unitOf(photo))
      .select(255, 0),
});

const detecting = programs((kind: `${AlignSettings['features']}${'' | ' with alpha'}`) => {
  const [photo, nFeatures] = [new GMat(), new GScalar({ channels: 1 })];
  const mask = kind.endsWith('alpha') ? erode(opaque(photo), 2 * OUTLINE + 1) : undefined;
  // A dim photograph has as many keypoints as a bright one.
  const grey = normalize(cvtColor(photo, 'gray'), 0, 255, 'minmax', { depth: 'u8' });
  const { keypoints, descriptors } = kind.startsWith('orb')
    ? orb(grey, { nFeatures, mask, fastThreshold: 10, edgeThreshold: 16 })
    : sift(grey, { nFeatures, mask, contrastThreshold: 0.02 });
  return new GComputation({ photo, nFeatures }, { grey, keypoints, descriptors });
});

/** The positions of `count` keypoints: the strongest of each part, then the second of each, and so on. */
function spread(keypoints: readonly Keypoint[], { width, height }: Size, count: number): number[] {
  const parts = new Map<number, number[]>();
  const ranks = keypoints.map(({ x, y }, at) =>
    cached(parts, PARTS * Math.floor((PARTS * y) / height) + Math.floor((PARTS * x) / width), () => []).push(at),
  );
  return [...ranks.keys()].sort((a, b) => ranks[a] - ranks[b]).slice(0, count);
}

export async function featuresOf(
  photo: Mat,
  index: number,
  settings: AlignSettings,
  execution: ExecutionOptions,
): Promise<Features> {
  const { small, toOriginal } = await shrunk(
    photo,
    factorFor(photo.width * photo.height, settings.registrationResol),
    execution,
  );
  const detect = detecting(`${settings.features}${hasAlpha(photo) ? ' with alpha' : ''}`);
  const found = await detect({ photo: small, nFeatures: SURPLUS * settings.nFeatures }, execution);
  const kept = spread(found.keypoints, small, settings.nFeatures);
  const [[across], [, down]] = toOriginal;
  const step = Math.sqrt(across * down);
  const centred = (keypoint: Keypoint): Keypoint => ({
    ...keypoint,
    x: ((keypoint.x - (small.width - 1) / 2) * across) / step,
    y: ((keypoint.y - (small.height - 1) / 2) * down) / step,
  });
  return {
    index,
    step,
    grey: found.grey,
    aspect: across / step,
    width: photo.width / step,
    height: photo.height / step,
    centre: { x: (photo.width - 1) / 2, y: (photo.height - 1) / 2 },
    keypoints: kept.map((at) => centred(found.keypoints[at])),
    descriptors: kept.map((at) => found.descriptors[at]),
  };
}
