export { loadGraph, type LoadGraphOptions } from './serialize/load.js';
export type { OwnOps } from './serialize/ops.js';
export { saveGraph, type SaveGraphOptions } from './serialize/save.js';
