export { readImage, type ReadImageOptions } from './io/images/read.js';
export { encodeImage, writeImage, type WriteImageOptions } from './io/images/write.js';
export type { VideoFile, VideoInfo } from './media/info.js';
export type { VideoFormat } from './media/node/decode.js';
export { readVideo, type ReadVideoOptions } from './media/node/read-video.js';
export { writeVideo, type WriteVideoOptions } from './media/node/write-video.js';
