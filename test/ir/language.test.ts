import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { evaluateConstant, evaluator } from '../../src/ir/evaluate.js';
import { constant, type Expr } from '../../src/ir/expr.js';
import { ImageRef, lookup, loop, positionIn, ScalarRef } from '../../src/ir/language.js';
import { printExpr } from '../../src/ir/print.js';
import { simplify } from '../../src/ir/simplify.js';
import { nodesOf } from '../../src/ir/walk.js';
import { withTables } from '../../src/passes/tabulate.js';
import { descArbitrary } from '../../src/testing.js';
import { randomMat } from '../../src/testing/pixels.js';
import { choiceLists, randomExpression } from '../support/expressions.js';
import { IS_LONG, runs, SEED } from '../support/helpers.js';

const cases = fc
  .tuple(choiceLists, descArbitrary({ widths: [5], heights: [3] }), descArbitrary(), fc.nat(), fc.double())
  .map(([choices, desc, other, seed, number]) => {
    const descs = [desc, { ...desc, depth: other.depth }];
    const mats = descs.map((each, index) => randomMat(each, seed + index, true));
    const images = descs.map((each, id) => new ImageRef(id, each));
    const root = randomExpression(choices, {
      ...positionIn(desc),
      images,
      scalar: ScalarRef.variable(9, 1),
    });
    // Any pixel or border value will do, as long as the same coordinates always give the same one.
    const valuesOf = (expr: Expr) => {
      const evaluate = evaluator(expr, {
        scalar: () => [number],
        image: (read) => (x, y, channel) => {
          const isOutside = x < 0 || x >= 5 || y < 0 || y >= 3;
          if (isOutside && read.op === 'load' && read.border.mode === 'constant') return read.border.values[channel];
          return mats[read.source].data[(Math.abs(y * 5 + x) % 15) * desc.channels + channel];
        },
      });
      return Array.from({ length: 15 * desc.channels }, (_, index) =>
        evaluate(index % 5, Math.floor(index / 5) % 3, Math.floor(index / 15)),
      );
    };
    return { root, valuesOf, toString: () => printExpr('out =', root) };
  });

test('the simplifier preserves every value, NaN and signed zeros included', () =>
  fc.assert(
    fc.property(cases, ({ root, valuesOf }) => {
      expect(valuesOf(simplify(root))).toEqual(valuesOf(root));
    }),
    runs(3000),
  ));

test('tables preserve every value', () =>
  fc.assert(
    fc.property(cases, ({ root, valuesOf }) => {
      expect(valuesOf(withTables(root, 4))).toEqual(valuesOf(root));
    }),
    runs(1000),
  ));

test('the range of every subexpression contains its values', () =>
  fc.assert(
    fc.property(cases, ({ root, valuesOf }) => {
      for (const expr of [...nodesOf(root), simplify(root)].filter(({ indices }) => indices.length === 0)) {
        const { min, max, nan } = expr.range;
        const stray = valuesOf(expr).find((value) => (Number.isNaN(value) ? !nan : value < min || value > max));
        if (stray !== undefined)
          throw new Error(`${stray} is outside ${JSON.stringify(expr.range)} of ${printExpr('', expr)}`);
      }
    }),
    runs(1000),
  ));

const image = (depth: any, id = 0) => new ImageRef(id, { width: 8, height: 8, depth, channels: 1 });
const opsIn = (expr: Expr) => nodesOf(expr).map(({ op }) => op);

describe('simplification', () => {
  test('drops clamps that cannot act', () => {
    const half = image('u8').value.add(image('u8', 1).value).shr(1);
    expect(simplify(half.saturate('u8'))).toBe(half);
  });

  test('turns exact float arithmetic into integers, and leaves the inexact', () => {
    const blend = (weight: number) => simplify(image('u8').value.to('f32').mul(weight).add(3).saturate('u8'));
    expect(opsIn(blend(0.75))).not.toContain('cast');
    expect(opsIn(blend(0.1))).toContain('cast');
  });

  test('scales a small integer in integers only where every case agrees', () => {
    let scaled = 0;
    const factors = fc.tuple(fc.integer({ min: -400, max: 400 }), fc.integer({ min: 1, max: 130 }));
    fc.assert(
      fc.property(
        factors,
        fc.integer({ min: -99, max: 99 }),
        fc.constantFrom(1, 9, 120),
        ([top, bottom], offset, most) => {
          const whole = image('i16').value.clamp(-40 * most, 255 * most);
          const rounded = whole
            .to('f32')
            .mul(top / bottom / most)
            .add(offset / 10)
            .to('i32');
          if (!opsIn(simplify(rounded)).includes('cast')) scaled++;
          const [before, after] = [rounded, simplify(rounded)].map((expr) =>
            evaluator(expr, { image: () => (x) => x }),
          );
          for (let x = whole.range.min; x <= whole.range.max; x++)
            if (after(x, 0, 0) !== before(x, 0, 0)) throw new Error(`${x} gives another result`);
        },
      ),
      { seed: SEED, numRuns: IS_LONG ? 200 : 40 },
    );
    expect(scaled).toBeGreaterThan(10);
  });

  test.each(['add', 'sub', 'mul', 'div', 'min', 'max'] as const)('keeps %s of any two special floats', (op) => {
    const specials = [0, -0, 1, -1, Infinity, -Infinity, NaN];
    const { value } = image('f32');
    const valuesOf = (expr: Expr) => {
      const evaluate = evaluator(expr, { image: () => (x) => specials[x] });
      return specials.map((_, x) => evaluate(x, 0, 0));
    };
    for (const other of [value, ...specials.map((special) => constant(special, 'f32'))]) {
      const choices = [value.lt(other).select(value, other), value.lt(other).select(other, value)];
      for (const expr of [value[op](other), other[op](value), ...choices])
        expect(valuesOf(simplify(expr))).toEqual(valuesOf(expr));
    }
  });

  test('keeps the float forms that only look redundant', () => {
    const { value } = image('f32');
    for (const expr of [value.mul(0), value.add(0), value.div(value), value.sub(value), value.add(1).add(2)])
      expect(simplify(expr)).toBe(expr);
  });
});

describe('the builder', () => {
  test('makes equal expressions one object', () => {
    expect(image('u8').value.add(1)).toBe(image('u8').value.add(1));
    expect(constant(0, 'f32')).not.toBe(constant(-0, 'f32'));
  });

  test('bounds a weighted loop by its weights', () => {
    const src = image('u8');
    const sum = loop('add', 5, (index) =>
      src.at(index, 0, src.border('replicate')).mul(lookup([1, 4, 6, 4, 1], 'i32', index)),
    );
    expect(sum.range).toEqual({ min: 0, max: 16 * 255, nan: false });
  });

  test('rejects mixed types, fractions as integers and run-time offsets', () => {
    const src = image('u8');
    expect(() => src.value.add(image('f32').value)).toThrow(/expected i32, but got f32/);
    expect(() => src.value.mul(0.5)).toThrow(/0.5 is not an i32/);
    expect(() => src.at(src.value, 0, src.border('wrap'))).toThrow(/use sample/);
  });

  test.each([
    [0.5, 0],
    [1.5, 2],
    [-2.5, -2],
    [NaN, 0],
    [1e20, 2 ** 31 - 1],
    [-Infinity, -(2 ** 31)],
  ])('converts %s to the integer %s', (float, whole) => {
    expect(evaluateConstant(constant(float, 'f64').to('i32'), 1)).toEqual([whole]);
  });
});
