import { times } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import { COLOR_MAPS } from '../../ops/color/color-map.js';
import type { Conversion } from '../../ops/color/conversion.js';
import { conversions, TWO_PLANE_CODES } from '../../ops/color/cvt-color.js';
import { mosaicConversions } from '../../ops/color/demosaicing.js';
import { shapeOfBins } from '../../ops/histograms/bins.js';
import type { Image, Sketch } from '../sketch.js';
import { someOf, type Sampler } from './sampler.js';

/** Most codes are video formats and mosaics, so a family is drawn first. */
const FAMILIES = [
  /^(gray|[rgba]+)2(gray|[rgba]+)$/,
  /ycrcb|xyz|yuv(2...)?$|mrgba/,
  /hsv|hls/,
  /lab|luv/,
  /^yuv.*_/,
  /2yuv_/,
  /^bayer/,
  /5[56]5/,
];

/** Even, and of whole rows of chroma. */
function videoSize(sketch: Sketch): Size {
  return { width: 2 * sketch.choose.pick([2, 3, 4, 8, 9, 17]), height: 6 * sketch.choose.integer(1, 3) };
}

const byte = (sketch: Sketch): Image => sketch.image({ depths: ['u8'], channels: [1] });

const rangeFor = ({ choose }: Sketch): number[] => [
  choose.oneIn(3) ? 0 : choose.real(-200, 20),
  choose.pick([256, 180, 100.5, 70_000]),
];

function severalDimensions(sketch: Sketch, { meta }: Image): { bins: number[] } {
  const { choose } = sketch;
  const channels = times(choose.integer(2, 4), () => choose.integer(0, meta.channels - 1));
  const options = { channels, ...someOf(sketch, { ranges: () => channels.map(() => rangeFor(sketch)) }) };
  return { ...options, bins: channels.map(() => choose.pick([4, 1, 7])) };
}

function binOptions(sketch: Sketch, { meta }: Image): Record<string, unknown> {
  return {
    ...someOf(sketch, { range: () => rangeFor(sketch) }),
    ...(meta.channels > 1 && { channel: sketch.choose.integer(0, meta.channels - 1) }),
  };
}

export const COLOR_SAMPLERS: Readonly<Record<string, Sampler>> = {
  cvtColor(sketch) {
    const family = sketch.choose.pick(FAMILIES);
    const code = sketch.choose.pick([...conversions().keys()].filter((each) => family.test(each)));
    const conversion = conversions().get(code) as Conversion;
    return [
      sketch.image({
        channels: [conversion.from],
        depths: conversion.depths,
        size: conversion.size && videoSize(sketch),
      }),
      code,
    ];
  },
  demosaicing(sketch) {
    const method = sketch.choose.pick([/_vng$/, /_ea$/, /^[^_]*$/]);
    const code = sketch.choose.pick([...mosaicConversions().keys()].filter((each) => method.test(each)));
    const { depths } = mosaicConversions().get(code) as Conversion;
    const size = { width: sketch.choose.pick([9, 3, 8, 17, 34]), height: sketch.choose.pick([8, 3, 11]) };
    return [sketch.image({ channels: [1], depths, size }), code];
  },
  cvtColorTwoPlane(sketch) {
    const size = videoSize(sketch);
    const half = { width: size.width / 2, height: size.height / 2 };
    return [
      sketch.image({ depths: ['u8'], channels: [1], size }),
      sketch.image({ depths: ['u8'], channels: [2], size: half }),
      sketch.choose.pick(TWO_PLANE_CODES),
    ];
  },
  applyColorMap: (sketch) => [byte(sketch), sketch.choose.pick(COLOR_MAPS)],
  blendLinear(sketch) {
    const a = sketch.image();
    const weights = (): Image => sketch.like(a, { depths: ['f32'], channels: [1] });
    return [a, sketch.like(a), weights(), weights()];
  },
  calcHist(sketch) {
    const a = sketch.image();
    if (sketch.choose.oneIn(3))
      return [a, { ...severalDimensions(sketch, a), ...someOf(sketch, { mask: () => sketch.mask(a) }) }];
    return [
      a,
      {
        ...binOptions(sketch, a),
        ...someOf(sketch, { bins: () => sketch.choose.pick([32, 1, 7, 300]), mask: () => sketch.mask(a) }),
      },
    ];
  },
  calcBackProject(sketch) {
    const a = sketch.image();
    if (sketch.choose.oneIn(3)) {
      const options = severalDimensions(sketch, a);
      return [a, sketch.image({ depths: ['i32', 'f32'], channels: [1], size: shapeOfBins(options.bins) }), options];
    }
    const hist = sketch.image({
      depths: ['i32', 'f32'],
      channels: [1],
      size: { width: sketch.choose.pick([32, 1, 7, 256]), height: 1 },
    });
    return [a, hist, { ...binOptions(sketch, a), ...someOf(sketch, { scale: () => sketch.choose.real(0, 2) }) }];
  },
  compareHist(sketch) {
    const a = sketch.image({ depths: ['u8', 'u16'], channels: [1] });
    const method = sketch.choose.pick([
      'intersect',
      'chisqr',
      'chisqr_alt',
      'correl',
      'kl_div',
      'bhattacharyya',
      'hellinger',
    ]);
    sketch.isSummingFloats = true;
    // A new input differs enough from the first that no measure is the small difference of large sums.
    return [a, sketch.input(a.meta), method];
  },
  equalizeHist: (sketch) => [byte(sketch)],
  clahe: (sketch) => [
    byte(sketch),
    someOf(sketch, {
      clipLimit: () => sketch.choose.real(0, 90),
      tiles: () => ({ width: sketch.choose.integer(1, 4), height: sketch.choose.integer(1, 4) }),
    }),
  ],
};
