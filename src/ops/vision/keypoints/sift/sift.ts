// Lowe's scale-invariant feature transform.
import type { Channels, Depth } from '../../../../core/depth.js';
import type { Mat } from '../../../../core/mat.js';
import type { Task } from '../../../../core/task.js';
import { flag, image, integer, nonNegative, numeric, positive, setting, withDefault } from '../../../../graph/args.js';
import { defineMultiOp } from '../../../../graph/define-op.js';
import { refOf } from '../../../../graph/host-values.js';
import type { NumberOperand } from '../../../../graph/operands.js';
import { settingsOf } from '../../../../graph/settings.js';
import type { HostContext, HostFunction } from '../../../../ir/stage.js';
import { linkSampling } from '../../../../stages/links.js';
import type { Matching } from '../../../support/types.js';
import { within } from '../../drawing/primitives.js';
import { partOf } from '../../lists.js';
import {
  byResponse,
  checkKeypoints,
  DESCRIBER_OPTIONS,
  detectorFormat,
  isAllowed,
  NO_ANGLE,
  withinTurn,
  type DescriberOptions,
  type Features,
  type Keypoint,
  type KeypointLike,
} from '../keypoint.js';
import { stableExtrema, type Stability } from './extrema.js';
import { descriptorAt, directionsAt, type Site } from './histograms.js';
import { octaveCount, visitStrips, type Strip } from './octaves.js';
import { firstLayer, type Scales } from './scale-space.js';

/** The options of {@link sift}. */
export interface SiftOptions<D extends Depth = 'u8', C extends Channels = 1> extends DescriberOptions<D, C> {
  /** The most keypoints, or 0 for all. Default: 0. */
  readonly nFeatures?: NumberOperand;
  /** How many steps the blur takes to double. Default: 3. */
  readonly nOctaveLayers?: NumberOperand;
  /** A keypoint's `response` times `nOctaveLayers` is at least this. Default: 0.04. */
  readonly contrastThreshold?: NumberOperand;
  /** How many times more a keypoint may be curved one way than the other. Default: 10. */
  readonly edgeThreshold?: NumberOperand;
  /** The blur of each octave's first layer. Default: 1.6. */
  readonly sigma?: NumberOperand;
  /** Without it, keypoints lie a quarter of a pixel too far right and down, as OpenCV's do by default. Default: false. */
  readonly enablePreciseUpscale?: boolean;
}

interface Settings extends Scales, Stability {
  readonly nFeatures: number;
  /** Descriptors take as long as all the rest, so they are made only if they are used. */
  readonly describes: boolean;
}

interface Feature extends Keypoint {
  readonly descriptor: Float32Array | undefined;
}

const LEAST_SIGMA = 0.1;

/** How many of the image's pixels one of an octave spans. */
const stepIn = (octave: number): number => 2 ** (octave - 1);

function siteIn({ gradients, octave, top }: Strip, layer: number, x: number, y: number, size: number): Site {
  const step = stepIn(octave);
  const [column, row] = [Math.round(x / step), Math.round(y / step) - top];
  return { gradients: gradients[layer - 1], column, row, sigma: Math.max(size / step / 2, LEAST_SIGMA) };
}

function* detect(context: HostContext, first: Mat, mask: Mat | undefined, settings: Settings): Task<Feature[]> {
  const { sigma, nOctaveLayers, contrastThreshold, describes } = settings;
  const most = settings.nFeatures || Infinity;
  // A sample may be lower than the peak beside it, but seldom by half.
  const threshold = Math.min(Math.floor((0.5 * 255 * contrastThreshold) / nOctaveLayers), 255);
  let best: Feature[] = [];
  yield* visitStrips(context, first, octaveCount(first), { sigma, nOctaveLayers, threshold }, (strip) => {
    const [step, octave, own] = [stepIn(strip.octave), strip.octave - 1, [] as Feature[]];
    let stronger = 0;
    for (const peak of stableExtrema(strip, settings).sort(byResponse)) {
      const { layer, response } = peak;
      // What has no place among the best so far is not described.
      while (stronger < best.length && best[stronger].response >= response) stronger++;
      if (stronger + own.length >= most) break;
      const [x, y, size] = [
        peak.x * step,
        (peak.y + strip.top) * step,
        2 * sigma * 2 ** (layer / nOctaveLayers) * step,
      ];
      if (!strip.owns(Math.round(peak.y)) || !isAllowed(mask, x, y)) continue;
      const site = siteIn(strip, Math.round(layer), x, y, size);
      for (const angle of directionsAt(site))
        own.push({
          x,
          y,
          size,
          angle,
          response,
          octave,
          descriptor: describes ? descriptorAt(site, angle) : undefined,
        });
    }
    best = best.concat(own).sort(byResponse).slice(0, most);
  });
  return best;
}

/** A point with no size is taken at the image's own scale. */
function* describe(
  context: HostContext,
  first: Mat,
  given: readonly KeypointLike[],
  settings: Settings,
): Task<Feature[]> {
  const { sigma, nOctaveLayers, describes } = settings;
  const lastStep = octaveCount(first) * nOctaveLayers;
  const placed = given.map(({ x, y, size = 2 * sigma, angle = NO_ANGLE, response = 0 }) => {
    const steps = Math.min(Math.max(Math.round(nOctaveLayers * Math.log2(size / sigma)), 1), lastStep);
    const octave = Math.floor((steps - 1) / nOctaveLayers);
    return { x, y, size, angle, response, octave, layer: steps - octave * nOctaveLayers };
  });
  const features = new Array<Feature>(given.length);
  const octaves = placed.reduce((count, { octave }) => Math.max(count, octave + 1), 0);
  yield* visitStrips(context, first, octaves, { sigma, nOctaveLayers }, (strip) => {
    placed.forEach(({ x, y, size, angle: own, response, octave, layer }, index) => {
      const site = octave === strip.octave && siteIn(strip, layer, x, y, size);
      if (!site || !strip.owns(site.row)) return;
      const angle = own === NO_ANGLE ? (directionsAt(site).at(0) ?? 0) : withinTurn(own);
      const descriptor = describes ? descriptorAt(site, angle) : undefined;
      features[index] = { x, y, size, angle, response, octave: octave - 1, descriptor };
    });
  });
  return features;
}

/**
 * SIFT's keypoints in a grey image, strongest first, and a descriptor of 128 numbers for each. A place with several
 * directions is a keypoint for each. `octave` is -1 for the doubled image.
 *
 * @opencv `SIFT`. On photographs, over 95% of its keypoints have one here within a tenth of a pixel, and the descriptors can
 * be matched with its own.
 * @example sift(gray, { nFeatures: 100 })
 */
export const sift: <D extends Depth, C extends Channels, MD extends Depth = 'u8', MC extends Channels = 1>(
  src: Matching<D, C, 'u8', 1>,
  options?: SiftOptions<MD, MC>,
) => Features<Float32Array> = defineMultiOp({
  name: 'sift',
  links: [linkSampling],
  args: { src: image },
  options: {
    nFeatures: withDefault(setting(integer(0)), 0),
    nOctaveLayers: withDefault(setting(integer(1, 16)), 3),
    contrastThreshold: withDefault(setting(nonNegative), 0.04),
    edgeThreshold: withDefault(setting(positive), 10),
    sigma: withDefault(numeric(within(LEAST_SIGMA, 16)), 1.6),
    enablePreciseUpscale: withDefault(flag, false),
    ...DESCRIBER_OPTIONS,
  },
  returns: { keypoints: 'array', descriptors: 'array' },
  format: detectorFormat,
  define({ src, mask, keypoints: given, enablePreciseUpscale, ...settings }, stages) {
    const first = firstLayer(stages, src, settings.sigma, enablePreciseUpscale);
    const run: HostFunction = ([layer, own, extra], _, context) =>
      given
        ? describe(context, layer as Mat, checkKeypoints('keypoints', extra), own as Settings)
        : detect(context, layer as Mat, extra as Mat | undefined, own as Settings);
    const chosen = settingsOf(stages, { ...settings, describes: stages.isUsed('descriptors') });
    const inputs = [first, chosen, ...(given ? [refOf(stages, given)] : mask ? [mask] : [])];
    const features = stages.host({ kind: 'opaque' }, inputs, run, { isTask: true });
    return {
      keypoints: partOf(stages, features, 'array', (all: Feature[]) =>
        all.map(({ x, y, size, angle, response, octave }) => ({ x, y, size, angle, response, octave })),
      ),
      descriptors: partOf(stages, features, 'array', (all: Feature[]) => all.map(({ descriptor }) => descriptor)),
    };
  },
});
