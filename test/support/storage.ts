import fc from 'fast-check';
import { DEPTH_NAMES } from '../../src/core/depth.js';
import { MatND } from '../../src/index.js';
import { randomMat } from '../../src/testing/pixels.js';

const key = fc.oneof(
  fc.stringMatching(/^[a-zA-Z_][\w-]{1,8}$/),
  fc.constantFrom('x', '__proto__', 'constructor', 'type_id', 'null'),
);
const awkward = fc.constantFrom(
  ...'"\'\\<>&#:,[]{}-!*%|/ \n\r\t1é\u0085\u2028\ufeff😀',
  '.Inf',
  '&amp;',
  '<!--',
  '//',
  ': ',
  '---',
);
const text = fc.oneof(fc.string(), fc.string({ unit: awkward }));
const format = fc.record({ depth: fc.constantFrom(...DEPTH_NAMES), channels: fc.constantFrom(1, 2, 3, 4) });
const side = fc.integer({ min: 1, max: 7 });
const matrix = fc
  .tuple(format, fc.array(side, { minLength: 2, maxLength: 3 }), fc.nat(99))
  .map(([type, shape, seed]) => {
    const mat = randomMat({ ...(type as any), width: shape[0], height: shape[1] * (shape[2] ?? 1) }, seed, true);
    return shape.length === 2 ? mat : new MatND({ ...(type as any), shape }, mat.data);
  });

const mapOf = (value: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(key, value), { maxLength: 4 }).map(Object.fromEntries);

/** All that a file can hold. */
export const storageArbitrary = mapOf(
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(fc.double(), fc.integer(), text, matrix, fc.constant(null)),
      fc.array(fc.double(), { maxLength: 30, size: 'max' }),
      fc.array(tie('value'), { maxLength: 3 }),
      mapOf(tie('value')),
    ),
  })).value,
);
