import { describe, expect, test } from 'vitest';
import * as fusecv from '../../src/index.js';
import { BACKENDS, COMPILED_BACKEND, compileWith, expectFailure, noise, runWith } from '../support/helpers.js';

const cv: any = fusecv;
const { arg } = cv;

const opOf = (define: (args: any, stages: any) => unknown, more = {}) =>
  cv.defineOp({ name: 'own', args: { src: arg.image, amount: arg.scalar }, define, ...more });

/** What `define` does, and the same with ops alone. */
const CASES: Record<string, [(args: any, stages: any) => unknown, (a: unknown, amount: unknown) => unknown]> = {
  'returns the result of ops': [
    ({ src, amount }) => cv.add(cv.blur(src, 3), amount),
    (a, amount) => cv.add(cv.blur(a, 3), amount),
  ],
  'reads their elements': [
    ({ src }) => src.value.sub(cv.erode(src, 3).value).add(cv.flip(src, 'both').at(0, 0)),
    (a) => cv.add(cv.sub(a, cv.erode(a, 3)), cv.flip(a, 'both')),
  ],
  'gives them its own stages, and reads one of several results': [
    ({ src }, stages) => {
      const halved = stages.map(src, src.value.shr(1));
      return stages.of(cv.dilate(halved, 3)).value.sub(cv.minMaxLoc(halved).minVal.value.to('i32'));
    },
    (a) => cv.sub(cv.dilate(cv.rshift(a, 1), 3), cv.minMaxLoc(cv.rshift(a, 1)).minVal),
  ],
};

describe.each(BACKENDS)('on %s, a definition', (backend) => {
  test.each(Object.keys(CASES))('%s', async (name) => {
    const [define, plain] = CASES[name];
    const run = (op: typeof plain) => runWith([noise(9, 7)], (a) => op(a, cv.mean(a)), { backend });
    expect(await run(opOf(define))).toEqual(await run(plain));
  });
});

test('ops within a definition leave the size open', async () => {
  const a = new cv.GMat('u8', 1);
  const pipeline = new cv.GComputation({ a }, { out: opOf(CASES['reads their elements'][0])(a, 1) });
  using compiled = await pipeline.compile({ a: {} }, { backend: COMPILED_BACKEND });
  expect(compiled.explain().specialisedOn.join()).not.toMatch(/definition reads/);
});

test.each([
  ['a sum', ({ src }: any) => src.value + 1, 'type_mismatch', /an Expr is no number/],
  ['a comparison', ({ src }: any) => (src.value > 9 ? src.value : src.value.abs()), 'type_mismatch', /select/],
  ['a placeholder', ({ src }: any) => cv.add(src, new cv.GMat()), 'invalid_argument', /placeholder/],
  ['a size from the run', ({ src }: any) => cv.crop(src, cv.boundingRect(src)), 'unsupported', /own: crop: /],
] as const)('%s in a definition is an error', async (_, define, code, message) => {
  await expectFailure(() => compileWith([noise(4, 4)], (a) => opOf(define)(a, 1)), code, message);
});

test('a host op takes a list from the graph or a constant one', async () => {
  const args = { items: arg.list(), extra: arg.optional(arg.value()) };
  const run = ({ items, extra }: any) => items.length + (extra?.width ?? 0);
  const count = cv.defineHostOp({ name: 'count', args, returns: 'opaque', run });
  const image = noise(4, 4);
  const three = cv.sum(image).map(() => [1, 2, 3]);
  expect(await cv.evaluate([count([1, 2], undefined), count(three, cv.size(image))])).toEqual([2, 7]);
});
