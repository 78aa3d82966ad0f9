export { readImage, type ReadImageOptions } from './io/images/read.js';
export { encodeImage, writeImage, type WriteImageOptions } from './io/images/write.js';
export type { VideoFile, VideoInfo, VideoMatrix } from './media/info.js';
export type { VideoFormat, VideoSource } from './media/node/read/request.js';
export type { SinkOptions } from './media/sink.js';
export { readVideo, type ReadVideoOptions } from './media/node/read/read-video.js';
export { writeVideo, type WriteVideoOptions } from './media/node/write/write-video.js';
