// All of the entry point but `loadModel`, which each platform has its own of.
export { blobFromImage, type BlobOptions } from './blobs/blob.js';
export { blobMapToImageMap, type MapBackOptions } from './blobs/map-back.js';
export { blobPointsToImagePoints, blobRectsToImageRects } from './blobs/way-back.js';
export { nmsBoxes, nmsBoxesBatched, type NmsOptions } from './detections/nms.js';
export type { Detections, GDetections } from './detections/parser.js';
export { parseSSD, type SsdOptions } from './detections/ssd.js';
export { parseYolo, type YoloOptions } from './detections/yolo.js';
export type { YoloLayout } from './detections/yolo-layouts.js';
export type { ModelOptions } from './models/load.js';
export type { Model } from './models/model.js';
export type { ModelPort } from './models/network.js';
export { infer, type InferInput } from './nodes/infer.js';
export { inferRegions, type RegionOptions } from './nodes/regions.js';
export { imageFromTensor, type TensorImageOptions } from './nodes/tensor-image.js';
export type { Tensor, TensorData, TensorLike, TensorType } from './tensor.js';
