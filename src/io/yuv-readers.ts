// What reads YUV frames for a run. A graph that takes a frame links it in, so that other bundles lack it.
import { checkFrame, checkYuvDesc } from '../core/frame.js';
import { copyPlanes, yuvDescOf } from './video-frame.js';

const READERS = { checkFrame, checkYuvDesc, copyPlanes, yuvDescOf };

export const yuvReaders = {} as typeof READERS;

export function linkYuvReaders(): void {
  Object.assign(yuvReaders, READERS);
}
