export { composePanorama } from './stitching/compose-panorama.js';
export { estimateTransform } from './stitching/estimate-transform.js';
export { stitch } from './stitching/stitch.js';
export type {
  Alignment,
  ComposePanoramaOptions,
  EstimateTransformOptions,
  ExecutionOptions,
  Layout,
  Panorama,
  PlacedScan,
  PlacedView,
  StitchOptions,
  Unplaced,
} from './stitching/types.js';
