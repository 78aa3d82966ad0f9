export { descArbitrary, matArbitrary, type DescConstraints, type MatArbitraryOptions } from './testing/arbitraries.js';
export { assertEquivalent, type EquivalenceOptions } from './testing/assert-equivalent.js';
export type { Tolerance } from './testing/compare.js';
export { graphArbitrary, type GraphArbitraryOptions, type RandomGraph } from './testing/random-graph.js';
