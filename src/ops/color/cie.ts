// CIE Lab and Luv from sRGB or linear RGB, under D65.
import { times } from '../../core/collections.js';
import { roundHalfEven, type Depth } from '../../core/depth.js';
import { constant, type Expr } from '../../ir/expr.js';
import { tableOf } from '../../ir/language.js';
import { descale } from '../support/convolve.js';
import { fitted } from '../support/elementary.js';
import { bothWays, mix, type Conversions, type Space } from './conversion.js';
import { RGB_TO_XYZ, XYZ_TO_RGB } from './linear.js';

export const WHITE = [0.950456, 1, 1.088754];
const WHITE_WEIGHT = WHITE[0] + 15 + 3 * WHITE[2];
const [WHITE_U, WHITE_V] = [(4 * WHITE[0]) / WHITE_WEIGHT, 9 / WHITE_WEIGHT];

/** Below this, lightness is linear in luminance. */
const TOE = 0.008856;

const lightOfByte = (byte: number): number =>
  byte / 255 <= 0.04045 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4;

function lightOfSrgb(rgb: readonly Expr[], depth: Depth): Expr[] {
  const ofByte = tableOf(times(256, lightOfByte), 'f32');
  const ofFloat = (value: Expr): Expr => {
    const base = value.add(0.055).mul(1 / 1.055);
    const power = base.mul(base).mul(fitted((root) => root ** 0.8, 0.3, 1, base.sqrt()));
    return value.le(0.04045).select(value.mul(1 / 12.92), power);
  };
  return rgb.map((value) => (depth === 'u8' ? ofByte(value) : ofFloat(value.clamp(0, 1))));
}

/** Steps of light in the table of bytes. Where the curve is steepest, one is under a level. */
const LIGHT_STEPS = 4095;

/** Gives the byte for a number of steps. */
function encoderOfBytes(): (steps: Expr) => Expr {
  const encoded = (light: number): number => (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
  const byteAt = tableOf(
    times(LIGHT_STEPS + 1, (step) => 255 * encoded(step / LIGHT_STEPS)),
    'i32',
  );
  return (steps) => byteAt(steps.to('i32'));
}

function srgbOfLight(lights: readonly Expr[], depth: Depth): Expr[] {
  const encode = depth === 'u8' && encoderOfBytes();
  return lights.map((light) => {
    if (encode) return encode(light.mul(LIGHT_STEPS));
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
  fromXyz(xyz: readonly Expr[], compress: (value: Expr) => Expr): Expr[];
  toXyz(values: readonly Expr[]): Expr[];
}

/** A byte of Luv holds `(value + offset) * 255 / range` of each channel. Lab's bytes have ways of their own. */
const SCALES = [
  [0, 100],
  [134, 354],
  [140, 262],
];

function throughXyz(space: CieSpace, isLinear: boolean): Space {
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
        .map((value, index) => (depth === 'u8' ? value.add(SCALES[index][0]).mul(255 / SCALES[index][1]) : value));
    },
    toRgb(values, depth) {
      const xyz = space.toXyz(
        values.map((value, index) =>
          depth === 'u8'
            ? value
                .to('f32')
                .mul(SCALES[index][1] / 255)
                .sub(SCALES[index][0])
            : value,
        ),
      );
      const light = XYZ_TO_RGB.map((row) => mix(xyz, row, 0).clamp(0, 1));
      return isLinear ? light.map((value) => (depth === 'u8' ? value.mul(255) : value)) : srgbOfLight(light, depth);
    },
  };
}

const rootOf = (value: number): number => (value > TOE ? Math.cbrt(value) : (841 / 108) * value + 16 / 116);

/** Steps in the table of `compressed` for bytes. One moves a result by less than half a level. */
const ROOT_STEPS = 8191;

function compressorFor(depth: Depth): (value: Expr) => Expr {
  if (depth !== 'u8') return compressed;
  const rootAt = tableOf(
    times(ROOT_STEPS + 1, (step) => rootOf(step / ROOT_STEPS)),
    'f32',
  );
  return (value) => rootAt(value.mul(ROOT_STEPS).to('i32'));
}

const lightnessOf = (compressedY: Expr): Expr => compressedY.mul(116).sub(16);

const LAB: CieSpace = {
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

/** Light in eighths of a level, and roots with 15 fraction bits: OpenCV's fixed point. */
export function labOfBytes(rgb: readonly Expr[], isLinear: boolean): Expr[] {
  const steps = 8 * 255;
  const lightAt = tableOf(
    times(256, (byte) => steps * lightOfByte(byte)),
    'i32',
  );
  const light = rgb.map((value) => (isLinear ? value.mul(8) : lightAt(value)));
  // Less one half, a root is a signed 16-bit factor.
  const rootAt = tableOf(
    times(steps + 1, (step) => roundHalfEven(Math.fround(rootOf(step / steps)) * 2 ** 15) - 2 ** 14),
    'i32',
  );
  const [x, y, z] = RGB_TO_XYZ.map((row, index) =>
    rootAt(
      mix(
        light,
        row.map((weight) => weight / WHITE[index]),
        12,
      ),
    ),
  );
  const lightness = y.mul(296).add(296 * 2 ** 14 - Math.round(0.16 * 255 * 2 ** 15));
  return [
    descale(lightness, 15),
    ...[x.sub(y).mul(500), y.sub(z).mul(200)].map((value) => descale(value, 15).add(128)),
  ];
}

/** As `LAB.toXyz` and what follows it, with the scales of bytes folded into the constants. */
function bytesOfLab([lightness, a, b]: readonly Expr[], isLinear: boolean): Expr[] {
  const y = lightness
    .to('f32')
    .mul(100 / 255 / 116)
    .add(16 / 116);
  const roots = [
    y.add(
      a
        .sub(128)
        .to('f32')
        .mul(1 / 500),
    ),
    y,
    y.sub(
      b
        .sub(128)
        .to('f32')
        .mul(1 / 200),
    ),
  ];
  // Below the knee, the cube goes on along its tangent.
  const xyz = roots.map((root) => {
    const above = root.max(6 / 29);
    return above
      .mul(above)
      .mul(above)
      .add(root.sub(above).mul(108 / 841));
  });
  const encode = isLinear ? (steps: Expr) => steps : encoderOfBytes();
  const steps = isLinear ? 255 : LIGHT_STEPS;
  return XYZ_TO_RGB.map((row) =>
    encode(
      mix(
        xyz,
        row.map((weight, index) => weight * WHITE[index] * steps),
        0,
      ),
    ),
  );
}

function labThroughXyz(isLinear: boolean): Space {
  const floats = throughXyz(LAB, isLinear);
  return {
    ...floats,
    fromRgb: (rgb, depth) => (depth === 'u8' ? labOfBytes(rgb, isLinear) : floats.fromRgb(rgb, depth)),
    toRgb: (lab, depth) => (depth === 'u8' ? bytesOfLab(lab, isLinear) : floats.toRgb(lab, depth)),
  };
}

export function cieConversions(): Conversions {
  return ['', 'l'].flatMap((prefix) => [
    ...bothWays('lab', '', labThroughXyz(prefix === 'l'), prefix),
    ...bothWays('luv', '', throughXyz(LUV, prefix === 'l'), prefix),
  ]);
}
