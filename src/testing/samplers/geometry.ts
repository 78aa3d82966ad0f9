import type { Size } from '../../core/desc.js';
import { WARP_INTERPOLATIONS } from '../../ops/support/interpolate.js';
import type { Image, Sketch } from '../sketch.js';
import { borderFor, someOf, type Sampler } from './sampler.js';

const transparent = (sketch: Sketch, a: Image, size: Size): Record<string, unknown> | undefined =>
  sketch.choose.oneIn(4) ? { border: 'transparent', background: sketch.like(a, { size }) } : undefined;

function sampling(sketch: Sketch, a: Image, size: Size): Record<string, unknown> {
  return {
    ...someOf(sketch, { interpolation: () => sketch.choose.pick(WARP_INTERPOLATIONS) }),
    ...(transparent(sketch, a, size) ?? borderFor(sketch, a)),
  };
}

/** Never singular, and with its horizon far from a small image. */
function matrixFor({ choose }: Sketch, rows: 2 | 3): number[][] {
  const [scale, shear, shift] = [
    (): number => choose.real(0.75, 1.5),
    (): number => choose.real(-0.5, 0.5),
    (): number => choose.real(-6, 6),
  ];
  const affine = [
    [scale(), shear(), shift()],
    [shear(), scale(), shift()],
  ];
  return rows === 2 ? affine : [...affine, [shear() / 512, shear() / 512, 1]];
}

const inverseOption = (sketch: Sketch): Record<string, unknown> => someOf(sketch, { inverse: () => true });

const warp =
  (rows: 2 | 3): Sampler =>
  (sketch) => {
    const [a, size] = [sketch.image(), sketch.size()];
    return [a, matrixFor(sketch, rows), size, { ...sampling(sketch, a, size), ...inverseOption(sketch) }];
  };

function cameraFor({ choose }: Sketch, { width, height }: Size): number[][] {
  const focal = (): number => Math.max(width, height) * choose.real(1, 2);
  return [
    [focal(), 0, width / 2],
    [0, focal(), height / 2],
    [0, 0, 1],
  ];
}

function rotationFor({ choose }: Sketch): number[][] {
  const angle = choose.real(-0.25, 0.25);
  return [
    [Math.cos(angle), 0, Math.sin(angle)],
    [0, 1, 0],
    [-Math.sin(angle), 0, Math.cos(angle)],
  ];
}

const distortionFor = ({ choose }: Sketch): number[] =>
  Array.from({ length: choose.pick([4, 5, 8, 12, 14]) }, () => choose.real(-1, 1) / 16);

const surface =
  (top: number): Sampler =>
  (sketch) => {
    const size = sketch.size();
    return [
      { ...size, x: -sketch.choose.integer(0, 40), y: top - sketch.choose.integer(0, 9) },
      cameraFor(sketch, size),
      rotationFor(sketch),
      100,
    ];
  };

const centreFor = (sketch: Sketch, { meta }: Image): unknown => ({
  x: sketch.scalar(1, 0, meta.width - 1),
  y: sketch.scalar(1, 0, meta.height - 1),
});

export const GEOMETRY_SAMPLERS: Readonly<Record<string, Sampler>> = {
  resize(sketch) {
    const a = sketch.image();
    const factor = (length: number): number => (length > 40 ? sketch.choose.real(0.2, 1) : sketch.choose.real(0.75, 2));
    const size = sketch.choose.oneIn(3) ? { fx: factor(a.meta.width), fy: factor(a.meta.height) } : sketch.size();
    return [
      a,
      size,
      {
        interpolation: sketch.choose.pick([
          'linear',
          'nearest',
          'nearest_exact',
          'linear',
          'cubic',
          'area',
          'lanczos4',
        ]),
        fit: sketch.choose.pick(['fill', 'fill', 'fill', 'contain', 'cover', 'inside']),
      },
    ];
  },
  remap(sketch) {
    const a = sketch.image();
    const form = sketch.choose.pick(['planes', 'planes', 'pairs', 'whole', 'fixed']);
    const isFloat = form === 'planes' || form === 'pairs';
    const map = sketch.image({ depths: [isFloat ? 'f32' : 'i16'], channels: [form === 'planes' ? 1 : 2] });
    const second =
      form === 'planes' || form === 'fixed'
        ? [sketch.like(map, { depths: [isFloat ? 'f32' : 'u16'], channels: [1] })]
        : [];
    return [a, map, ...second, sampling(sketch, a, map.meta)];
  },
  warpAffine: warp(2),
  warpPerspective: warp(3),
  warpPolar(sketch) {
    const a = sketch.image();
    const options = someOf(sketch, {
      interpolation: () => sketch.choose.pick(['linear', 'nearest']),
      log: () => true,
      inverse: () => true,
    });
    const size = sketch.size();
    return [a, size, centreFor(sketch, a), sketch.choose.real(2, 30), { ...options, ...transparent(sketch, a, size) }];
  },
  getRectSubPix(sketch) {
    const a = sketch.image();
    return [a, sketch.size(), centreFor(sketch, a), someOf(sketch, { depth: () => sketch.depth() })];
  },
  undistort(sketch) {
    const a = sketch.image();
    const options = {
      ...sampling(sketch, a, a.meta),
      ...someOf(sketch, { newCameraMatrix: () => cameraFor(sketch, a.meta) }),
    };
    return [a, cameraFor(sketch, a.meta), distortionFor(sketch), options];
  },
  initUndistortRectifyMap(sketch) {
    const size = sketch.size();
    const options = someOf(sketch, {
      rotation: () => rotationFor(sketch),
      newCameraMatrix: () => cameraFor(sketch, size),
    });
    return [cameraFor(sketch, size), distortionFor(sketch), size, options];
  },
  buildWarpAffineMaps: (sketch) => [matrixFor(sketch, 2), sketch.size(), inverseOption(sketch)],
  buildWarpPerspectiveMaps: (sketch) => [matrixFor(sketch, 3), sketch.size(), inverseOption(sketch)],
  buildWarpPlaneMaps: surface(0),
  buildWarpCylindricalMaps: surface(0),
  buildWarpSphericalMaps: surface(157),
};
