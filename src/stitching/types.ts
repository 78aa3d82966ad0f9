// What stitching takes and gives.
import type { Rect } from '../core/desc.js';
import type { Mat } from '../core/mat.js';
import type { WarpInterpolation } from '../ops/support/interpolate.js';
import type { MatrixLike } from '../ops/support/types.js';
import type { CompileOptions } from '../runtime/compile/options.js';

/** Where the work is done, and what stops it. */
export interface ExecutionOptions extends CompileOptions {
  /** Rejects the call at its next step, with the code `aborted`. */
  readonly signal?: AbortSignal;
}

/** The options of {@link estimateTransform}. */
export interface EstimateTransformOptions extends ExecutionOptions {
  /** `'panorama'` is for a camera that turns on the spot, and `'scans'` for parts of a flat thing. Default: `'panorama'`. */
  readonly mode?: 'panorama' | 'scans';
  /** The keypoints that are matched. Default: `'orb'`. */
  readonly features?: 'orb' | 'sift';
  /** The most keypoints in each photograph. Default: 1500. */
  readonly nFeatures?: number;
  /** The most megapixels in which keypoints are sought. Default: 0.6. */
  readonly registrationResol?: number;
  /** Multiplies the evidence that an overlap needs, such as `8 + 0.3 * matches` matches that agree. Default: 1. */
  readonly panoConfidenceThresh?: number;
  /** Whether a panorama is turned so that its horizon is level. Default: true. */
  readonly waveCorrection?: boolean;
  /** Whether scans may also be stretched and sheared, besides being shifted, turned and scaled. Default: false. */
  readonly fullAffine?: boolean;
  /** The same seed gives the same result. Default: 0. */
  readonly seed?: number;
}

/** The options of {@link composePanorama}. */
export interface ComposePanoramaOptions extends ExecutionOptions {
  /** The surface that the panorama lies on. Default: `'spherical'`, and for scans `'plane'`, their only one. */
  readonly warp?: 'spherical' | 'cylindrical' | 'plane';
  /**
   * What evens out brightness: one gain for each photograph or for each of its channels, which with `_blocks` also varies
   * smoothly across it. Default: `'gain_blocks'`, and for scans `'no'`.
   */
  readonly exposure?: 'no' | 'gain' | 'gain_blocks' | 'channels' | 'channels_blocks';
  /** `'graph_cut'` lays seams where photographs agree, and `'voronoi'` in the middle of overlaps. Default: `'graph_cut'`. */
  readonly seams?: 'graph_cut' | 'voronoi';
  /** Differences fade over about `2 ** numBands` pixels on each side of a seam. 0 blends nothing. Default: by the photographs' size. */
  readonly numBands?: number;
  /** Default: `'linear'`. */
  readonly interpolation?: WarpInterpolation;
  /** The most megapixels of each photograph from which gains and seams are found. Default: 0.1. */
  readonly seamEstimationResol?: number;
  /** The most megapixels that a photograph keeps in the panorama. Default: all. */
  readonly compositingResol?: number;
}

/** The options of {@link stitch}. */
export interface StitchOptions extends EstimateTransformOptions, ComposePanoramaOptions {}

/** Where a photograph of a turning camera looks. */
export interface PlacedView<M = number[][]> {
  /** Its position in the list of images. */
  readonly index: number;
  /** In the photograph's own pixels. */
  readonly cameraMatrix: M;
  /** Takes the camera's axes to the panorama's, as in `buildWarpSphericalMaps`. */
  readonly rotation: M;
}

/** Where a scan lies. */
export interface PlacedScan<M = number[][]> {
  /** Its position in the list of images. */
  readonly index: number;
  /** The 2 by 3 matrix that takes its pixels to the plane of all. */
  readonly matrix: M;
}

/** Photographs whose places are known, from {@link estimateTransform} or from elsewhere. */
export interface Layout {
  /** Views or scans, but not both. */
  readonly placed: readonly (PlacedView<MatrixLike> | PlacedScan<MatrixLike>)[];
}

/** A photograph that has no place. */
export interface Unplaced {
  /** Its position in the list of images. */
  readonly index: number;
  /**
   * `'few_features'`: it is too plain or too small to be matched. `'no_overlap'`: it matches no other. `'other_group'`: it
   * matches only others that are left out. `'inconsistent'`: it matches, but not in a way that the mode allows.
   */
  readonly reason: 'few_features' | 'no_overlap' | 'other_group' | 'inconsistent';
}

/** What {@link estimateTransform} finds. Each image is in one of the lists, which are in the order of the images. */
export interface Alignment<Placed = PlacedView | PlacedScan> {
  /** The largest group that hangs together. It is empty if no two photographs do. */
  readonly placed: Placed[];
  /** The rest. */
  readonly unplaced: Unplaced[];
  /** The root of the mean square by which matched points still miss each other, in the photographs' pixels. */
  readonly rms: number;
}

/** What {@link composePanorama} makes. */
export interface Panorama {
  /** It has colour, alpha or 16 bits if any placed photograph has. It is 0 where there is no photograph. */
  readonly panorama: Mat<'u8' | 'u16'>;
  /** 255 where there is a photograph, and 0 elsewhere. */
  readonly mask: Mat<'u8', 1>;
  /** The part of the surface that it shows, as `buildWarpSphericalMaps` and its kin take it. */
  readonly area: Rect;
  /** Its pixels for each radian, or for each unit of the scans' plane. */
  readonly scale: number;
  /** Whether it goes all the way round, so that its right edge continues at its left. */
  readonly isFullCircle: boolean;
}
