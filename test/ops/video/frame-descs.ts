import fc from 'fast-check';

export const frameDescs = fc.record({
  width: fc.integer({ min: 1, max: 70 }),
  height: fc.integer({ min: 1, max: 9 }),
  format: fc.constantFrom('nv12', 'i420', 'i422', 'i444'),
  matrix: fc.constantFrom('bt601', 'bt709'),
  range: fc.constantFrom('limited', 'full'),
});
