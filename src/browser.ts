export { readCamera, readTrack, readVideoElement, type FrameSource } from './media/browser/live.js';
export { readVideo } from './media/browser/read-video.js';
export type { ReadVideoOptions } from './media/browser/request.js';
export { writeCanvas, writeTrack, type WrittenTrack } from './media/browser/sinks.js';
export { writeVideo, type WriteVideoOptions } from './media/browser/write-video.js';
export type { VideoFile, VideoInfo, VideoMatrix } from './media/info.js';
export type { SinkOptions } from './media/sink.js';
