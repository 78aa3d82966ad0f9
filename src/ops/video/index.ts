export type { SyncPolicy } from '../../graph/position.js';
export { rotatedRectBoundingRect, rotatedRectBoundingRect2f } from '../vision/shapes/box-bounds.js';
export { seqId, timestamp } from './position.js';
export { dropToSync, type SyncOptions } from './sync.js';
export { toFrame, type FrameOptions } from './to-frame.js';
