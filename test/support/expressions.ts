// Random expressions of the pixel language, to reach the shapes that no built-in op has.
import fc from 'fast-check';
import { DEPTH_NAMES, type Depth } from '../../src/core/depth.js';
import { constant, type Expr } from '../../src/ir/expr.js';
import { BORDER_MODES } from '../../src/ir/forms.js';
import {
  byChannel,
  lookup,
  loop,
  powerOfTwo,
  type ImageRef,
  type Position,
  type ScalarRef,
} from '../../src/ir/language.js';
import { Choices } from '../../src/testing/random.js';

export const choiceLists = fc.array(fc.noBias(fc.nat(2 ** 30)), { minLength: 150, maxLength: 150 });

export interface World extends Position {
  images: ImageRef[];
  scalar: ScalarRef;
}

const INTS = [0, 1, 2, 3, -1, 4, 7, 16, 127, 128, 255, 256, -128, 1000, 32767, -32768, 65535, 2 ** 31 - 1, -(2 ** 31)];
const FLOATS = [0.5, 1, 0, -0.25, 1.5, 2, 0.1, 255, -3, 1 / 256, 70000.5];

export function randomExpression(numbers: number[], world: World): Expr {
  const choose = new Choices(numbers);
  const { images } = world;
  const floats = ['f32', 'f64'] as const;
  const { channels } = images[0];
  const depths = DEPTH_NAMES.filter((depth: Depth) => depth[0] !== 'f');
  const counters: Expr[] = [];

  function read(levels: number): Expr {
    const image = choose.pick(images);
    const channel = choose.oneIn(4) ? choose.integer(0, channels - 1) : 'same';
    const offset = () =>
      counters.length > 0 && choose.oneIn(2) ? choose.pick(counters).sub(1) : choose.pick([0, 1, -1, 2, -5, 19]);
    const border = image.border(choose.pick(BORDER_MODES), [3, 200, 0, 9]);
    return choose.pick([
      () => image.at(0, 0, border, channel),
      () => image.at(0, 0, border, channel),
      () => image.at(offset(), offset(), border, channel),
      () =>
        image.sample(world.x.shr(choose.integer(0, 2)).add(choose.pick([0, 1, ...counters])), world.y.shr(1), channel),
      () => image.sample(int(levels - 1), choose.oneIn(2) ? world.y : int(levels - 1), channel),
    ])();
  }

  function looped(term: () => Expr): Expr {
    return loop(choose.pick(['add', 'min', 'max']), choose.integer(1, 4), (index) => {
      counters.push(index);
      const body = term();
      counters.pop();
      return body;
    });
  }

  function int(levels: number): Expr {
    const next = () => int(levels - 1);
    const leaves = [
      () => read(levels).to('i32'),
      () => read(levels).to('i32'),
      () => constant(choose.pick(INTS), 'i32'),
      () => choose.pick([world.x, world.y, ...counters]),
      () => world.scalar.value.saturate(choose.pick(depths)),
    ];
    if (levels <= 0) return choose.pick(levels < -1 ? leaves.slice(2) : leaves)();
    return choose.pick([
      leaves[0],
      () => next()[choose.pick(['add', 'sub', 'mul', 'min', 'max', 'and', 'or', 'xor'])](next()),
      () => next()[choose.pick(['add', 'sub', 'mul', 'min', 'max', 'and'])](choose.pick(INTS)),
      () => next()[choose.pick(['add', 'sub'])](next()).saturate(choose.pick(depths)),
      () => next()[choose.pick(['shl', 'shr', 'shru'])](choose.pick([1, 0, 4, 8, 15, 16, 31])),
      () => next().sub(next()).abs(),
      () => next().mul(choose.pick(INTS)).add(next().mul(next())),
      () => next().mul(next()).sub(next()).and(0xffff).shr(8),
      () => next().saturate(choose.pick(depths)),
      () => bool(levels - 1).select(next(), choose.oneIn(2) ? 0 : next()),
      () => float(levels - 1, choose.pick(floats)).saturate(choose.pick(depths)),
      () => byChannel(Array.from({ length: channels }, next)),
      () => lookup([5, choose.pick(INTS), 0, 77, 200], 'i32', next()),
      () => looped(next),
      () => float(levels - 1, choose.pick(floats)).exponent(),
    ])();
  }

  function float(levels: number, type: 'f32' | 'f64'): Expr {
    const next = () => float(levels - 1, type);
    if (levels <= 0)
      return choose.pick([
        () => read(0).to(type),
        () => constant(choose.pick(FLOATS), type),
        () => world.scalar.value.to(type),
      ])();
    return choose.pick([
      () => int(levels - 1).to(type),
      () => next()[choose.pick(['add', 'sub', 'mul', 'min', 'max'])](next()),
      () => next()[choose.pick(['mul', 'add', 'min', 'max'])](choose.pick(FLOATS)),
      () => next().div(next()),
      () => next()[choose.pick(['abs', 'floor', 'sqrt'])](),
      () => bool(levels - 1).select(next(), next()),
      () => float(levels - 1, choose.pick(floats)).to(type),
      () => lookup(FLOATS, type, int(levels - 1)),
      () => powerOfTwo(int(levels - 1).clamp(-20, 20), type),
      () => looped(next),
    ])();
  }

  function bool(levels: number): Expr {
    const compare = (operand: () => Expr) => operand()[choose.pick(['lt', 'le', 'gt', 'eq', 'ne'])](operand());
    const type = choose.pick(floats);
    return choose.pick([
      () => compare(() => int(levels - 1)),
      () => compare(() => float(levels - 1, type)),
      ...(levels > 0 ? [() => bool(levels - 1)[choose.pick(['and', 'or', 'xor'])](bool(levels - 1))] : []),
    ])();
  }

  return choose.oneIn(4) ? float(4, choose.pick(floats)) : int(4);
}
