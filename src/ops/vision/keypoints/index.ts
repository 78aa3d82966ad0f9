export { simpleBlobDetector, type BlobOptions } from './blobs/blobs.js';
export {
  drawKeypoints,
  drawMatches,
  type DrawKeypointsOptions,
  type DrawMatchesOptions,
  type KeypointStyle,
} from './drawing/draw.js';
export { fast, type FastOptions, type FastType } from './fast.js';
export type { DescriberOptions, Features, Keypoint, KeypointLike } from './keypoint.js';
export type { Descriptor, DescriptorNorm, Descriptors } from './matching/descriptors.js';
export {
  knnMatch,
  matchDescriptors,
  radiusMatch,
  type DescriptorMatchOptions,
  type NeighbourOptions,
} from './matching/match.js';
export type { DescriptorMatch } from './matching/nearest.js';
export { orb, type OrbOptions } from './orb/orb.js';
export { sift, type SiftOptions } from './sift/sift.js';
