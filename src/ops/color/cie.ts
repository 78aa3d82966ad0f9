// CIE Lab and Luv from sRGB or linear RGB, under D65.
import { times } from '../../core/collections.js';
import type { Depth } from '../../core/depth.js';
import { constant, type Expr } from '../../ir/expr.js';
import { tableOf } from '../../ir/language.js';
import { fitted } from '../support/elementary.js';
import { bothWays, mix, type Conversions, type Space } from './conversion.js';
import { RGB_TO_XYZ, XYZ_TO_RGB } from './linear.js';

const WHITE = [0.950456, 1, 1.088754];
const WHITE_WEIGHT = WHITE[0] + 15 + 3 * WHITE[2];
const [WHITE_U, WHITE_V] = [(4 * WHITE[0]) / WHITE_WEIGHT, 9 / WHITE_WEIGHT];

/** Below this, lightness is linear in luminance. */
const TOE = 0.008856;

function lightOfSrgb(rgb: readonly Expr[], depth: Depth): Expr[] {
  const ofByte = tableOf(
    times(256, (byte) => (byte / 255 <= 0.04045 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4)),
    'f32',
  );
  const ofFloat = (value: Expr): Expr => {
    const base = value.add(0.055).mul(1 / 1.055);
    const power = base.mul(base).mul(fitted((root) => root ** 0.8, 0.3, 1, base.sqrt()));
    return value.le(0.04045).select(value.mul(1 / 12.92), power);
  };
  return rgb.map((value) => (depth === 'u8' ? ofByte(value) : ofFloat(value.clamp(0, 1))));
}

/** Steps of light in the table of bytes. Where the curve is steepest, one is under a level. */
const LIGHT_STEPS = 4095;

function srgbOfLight(lights: readonly Expr[], depth: Depth): Expr[] {
  const encoded = (light: number): number => (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
  const byteAt =
    depth === 'u8' &&
    tableOf(
      times(LIGHT_STEPS + 1, (step) => 255 * encoded(step / LIGHT_STEPS)),
      'i32',
    );
  return lights.map((light) => {
    if (byteAt) return byteAt(light.mul(LIGHT_STEPS).to('i32'));
    const curve = fitted((root) => 1.055 * root ** (4 / 2.4) - 0.055, 0.236, 1, light.sqrt().sqrt());
    return light.le(0.0031308).select(light.mul(12.92), curve.min(1));
  });
}

/** The cube root above the toe, from a guess that is within 5% there, by a step of Halley's method and one of Newton's. */
function compressed(value: Expr): Expr {
  const fourthRoot = value.sqrt().sqrt();
  const guess = fourthRoot.mul(fourthRoot.mul(0.45).add(0.56));
  const cube = guess.mul(guess).mul(guess);
  const better = guess.mul(cube.add(value.mul(2))).div(cube.mul(2).add(value));
  return value.gt(TOE).select(
    better
      .mul(2)
      .add(value.div(better.mul(better)))
      .mul(1 / 3),
    value.mul(7.787).add(16 / 116),
  );
}

function expanded(value: Expr): Expr {
  return value.gt(7.787 * TOE + 16 / 116).select(value.mul(value).mul(value), value.sub(16 / 116).mul(1 / 7.787));
}

interface CieSpace {
  /** A byte holds `(value + offset) * 255 / range` of each channel. */
  readonly scales: readonly (readonly [offset: number, range: number])[];
  fromXyz(xyz: readonly Expr[], compress: (value: Expr) => Expr): Expr[];
  toXyz(values: readonly Expr[]): Expr[];
}

function throughXyz(space: CieSpace, isLinear: boolean): Space {
  const { scales } = space;
  return {
    depths: ['u8', 'f32'],
    fromRgb(rgb, depth) {
      const light = isLinear
        ? rgb.map((value) => (depth === 'u8' ? value.to('f32').mul(1 / 255) : value.clamp(0, 1)))
        : lightOfSrgb(rgb, depth);
      return space
        .fromXyz(
          RGB_TO_XYZ.map((row) => mix(light, row, 0)),
          compressorFor(depth),
        )
        .map((value, index) => (depth === 'u8' ? value.add(scales[index][0]).mul(255 / scales[index][1]) : value));
    },
    toRgb(values, depth) {
      const xyz = space.toXyz(
        values.map((value, index) =>
          depth === 'u8'
            ? value
                .to('f32')
                .mul(scales[index][1] / 255)
                .sub(scales[index][0])
            : value,
        ),
      );
      const light = XYZ_TO_RGB.map((row) => mix(xyz, row, 0).clamp(0, 1));
      return isLinear ? light.map((value) => (depth === 'u8' ? value.mul(255) : value)) : srgbOfLight(light, depth);
    },
  };
}

/** Steps in the table of `compressed` for bytes. One moves a result by less than half a level. */
const ROOT_STEPS = 8191;

function compressorFor(depth: Depth): (value: Expr) => Expr {
  if (depth !== 'u8') return compressed;
  const curve = (value: number): number => (value > TOE ? Math.cbrt(value) : 7.787 * value + 16 / 116);
  const rootAt = tableOf(
    times(ROOT_STEPS + 1, (step) => curve(step / ROOT_STEPS)),
    'f32',
  );
  return (value) => rootAt(value.mul(ROOT_STEPS).to('i32'));
}

const lightnessOf = (compressedY: Expr): Expr => compressedY.mul(116).sub(16);

const LAB: CieSpace = {
  scales: [
    [0, 100],
    [128, 255],
    [128, 255],
  ],
  fromXyz(xyz, compress) {
    const [x, y, z] = xyz.map((value, index) => compress(value.mul(1 / WHITE[index])));
    return [lightnessOf(y), x.sub(y).mul(500), y.sub(z).mul(200)];
  },
  toXyz([lightness, a, b]) {
    const y = lightness.add(16).mul(1 / 116);
    return [y.add(a.mul(1 / 500)), y, y.sub(b.mul(1 / 200))].map((value, index) => expanded(value).mul(WHITE[index]));
  },
};

const LUV: CieSpace = {
  scales: [
    [0, 100],
    [134, 354],
    [140, 262],
  ],
  fromXyz([x, y, z], compress) {
    const lightness = lightnessOf(compress(y));
    const scale = constant(13, 'f32').div(mix([x, y, z], [1, 15, 3], 0).max(2 ** -23));
    return [
      lightness,
      lightness.mul(
        x
          .mul(4)
          .mul(scale)
          .sub(13 * WHITE_U),
      ),
      lightness.mul(
        y
          .mul(9)
          .mul(scale)
          .sub(13 * WHITE_V),
      ),
    ];
  },
  toXyz([lightness, u, v]) {
    const y = expanded(lightness.add(16).mul(1 / 116));
    const across = u.add(lightness.mul(13 * WHITE_U)).mul(3);
    // Limited as in OpenCV, so that colours outside the space stay finite.
    const perUp = constant(0.25, 'f32')
      .div(v.add(lightness.mul(13 * WHITE_V)))
      .clamp(-0.25, 0.25);
    return [y.mul(3).mul(across).mul(perUp), y, y.mul(lightness.mul(156).sub(across).mul(perUp).sub(5))];
  },
};

export function cieConversions(): Conversions {
  return Object.entries({ lab: LAB, luv: LUV }).flatMap(([name, space]) =>
    ['', 'l'].flatMap((prefix) => bothWays(name, '', throughXyz(space, prefix === 'l'), prefix)),
  );
}
