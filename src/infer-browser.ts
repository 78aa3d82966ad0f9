export * from './infer/index.js';
export { loadModel } from './infer/models/load-browser.js';
