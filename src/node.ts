export { readImage, writeImage, type WriteImageOptions } from './io/image-file.js';
