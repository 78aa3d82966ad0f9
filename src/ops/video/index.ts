export type { SyncPolicy } from '../../graph/position.js';
export { seqId, timestamp } from './position.js';
export { dropToSync, type SyncOptions } from './sync.js';
export { toFrame, type FrameOptions } from './to-frame.js';
