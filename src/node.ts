export { readImage, writeImage, type WriteImageOptions } from './io/image-file.js';
export type { VideoFile, VideoInfo } from './media/info.js';
export type { VideoFormat } from './media/node/decode.js';
export { readVideo, type ReadVideoOptions } from './media/node/read-video.js';
export { writeVideo, type WriteVideoOptions } from './media/node/write-video.js';
