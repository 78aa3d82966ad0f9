import { times } from '../../core/collections.js';
import type { Channels, Depth } from '../../core/depth.js';
import { image, oneOf } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GMat } from '../../graph/values.js';
import { byChannel, lookup } from '../../ir/language.js';
import { checkImageChannels, checkImageDepth } from '../support/formats.js';
import type { Matching } from '../support/types.js';

/** Gradients as stops of `level:rrggbb` in hex, fitted to stay within 2 of OpenCV's maps of these names. */
const GRADIENTS = {
  autumn: '00:ff0000 ff:ffff00',
  bone: '00:000000 65:585a78 c3:accbcb ff:ffffff',
  jet: '00:000080 20:0000ff 60:02fffe 9f:feff01 df:ff0000 ff:800000',
  winter: '00:0000ff ff:00ff80',
  rainbow: '00:ff0000 65:fffc00 6c:e1ff00 98:07fd02 9b:00f50a cb:0107f8 d0:0d00ff ff:aa00ff',
  ocean: '00:000000 56:000256 aa:0080aa ff:ffffff',
  summer: '00:008066 ff:ffff66',
  spring: '00:ff00ff ff:ffff00',
  cool: '00:00ffff ff:ff00ff',
  hsv: '00:ff0000 29:fdf400 2d:f0ff00 55:00ff00 7e:00fdf4 82:00f0ff aa:0000ff d3:f400fd d7:ff00f0 ff:ff0000',
  pink: '00:000000 04:281a1a 0d:482f2f 20:714a4a 42:a26a6a 62:c48381 89:d4b599 c0:e9e9b6 f5:fcfcf5 ff:ffffff',
  hot: '00:000000 65:fc0000 78:ff2d00 cb:fffc02 d0:ffff14 ff:ffffff',
  parula: '00:352a87 20:0363e1 41:1386d3 60:07a7c6 81:3cb99c a3:9abe70 c1:dbbb54 e1:fcd12c ff:f9fb0e',
  magma:
    '00:000004 0d:07061c 26:251255 34:3d0f71 44:57157e 69:912b81 8b:c83e73 9f:e55064 b0:f56b5c c1:fc8a62 da:feb97f fe:fcfbbd ff:fcfdbf',
  inferno:
    '00:000004 11:0c0826 23:260c51 30:3d0965 43:5c126e 60:8a226a 7e:b93556 9e:e25734 bb:f8850f c6:fb9906 cf:fcaa0f e1:f8cd37 ef:f2e865 fa:f5f992 ff:fcffa4',
  plasma:
    '00:0d0887 0c:2a0593 2a:5c01a6 40:7e03a8 5b:a31e9a 80:cc4778 b1:f1814d d3:fdb130 ea:fbd524 fd:f1f525 ff:f0f921',
  viridis:
    '00:440154 1c:482878 37:3f4889 68:297a8e 8d:1e9d89 a0:28ae80 b5:48c16e cf:81d34d ee:d2e21b f6:e7e419 ff:fde725',
  cividis:
    '00:00224e 14:003070 17:013271 1e:163770 31:33446d 61:62656f 8a:868379 ba:b6a96f e0:dec958 f7:f8df3c fc:fee434 ff:fee838',
  twilight:
    '00:e2d9e2 0b:d0d4d9 20:94b4c6 2e:759ac1 3d:637bbc 51:5e4dab 5f:5a2c91 6b:4d176c 79:361142 81:311337 8e:471340 9f:731d4f b0:993650 c3:b75f54 d1:c48065 de:cba085 f4:dccfcd fe:e2d9e1 ff:e2d9e2',
  twilight_shifted:
    '00:301437 0b:3d114e 19:531d7c 26:5d399e 35:5f5eb3 48:6888be 56:7ea3c3 65:a4beca 76:d4d6db 80:e2d9e2 8b:dccecc a0:cca287 ad:c48267 b9:ba6556 cb:a03d50 dd:7a2050 ee:4e1443 fb:341238 ff:2f1436',
  turbo:
    '00:30123b 0b:3c3286 16:4451bf 21:476ee6 2c:458afc 34:3d9efe 3f:2ab9ee 4c:19d5cd 55:1ae4b6 5e:2cf09e 6d:61fc6c 7b:96fe44 86:b4f836 96:dbe236 a5:f5c53a b3:fea431 c3:f9751d d4:e5470b e7:c12302 f9:8e0a01 ff:7a0403',
  deepgreen: '00:000000 56:005602 aa:00aa80 ff:ffffff',
};

/** The name of a colour map. */
export type ColorMap = keyof typeof GRADIENTS;

export const COLOR_MAPS = Object.keys(GRADIENTS) as ColorMap[];

function tableFor(map: ColorMap, channel: number): number[] {
  const stops = GRADIENTS[map]
    .split(' ')
    .map((stop) => ({ level: parseInt(stop, 16), value: parseInt(stop.slice(3 + 2 * channel, 5 + 2 * channel), 16) }));
  return times(256, (level) => {
    const next = stops.findIndex((stop, index) => index > 0 && stop.level >= level);
    const [from, to] = [stops[next - 1], stops[next]];
    return from.value + ((to.value - from.value) * (level - from.level)) / (to.level - from.level);
  });
}

/**
 * Colours one `u8` channel. The result is RGB, where OpenCV's is BGR, and within 2 of it. For a map of your own, use `lut`.
 *
 * @opencv `applyColorMap`
 * @example applyColorMap(gray, 'viridis')
 */
export const applyColorMap: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1>,
  map: ColorMap,
) => GMat<'u8', 3> = defineOp({
  name: 'applyColorMap',
  args: { src: image, map: oneOf(COLOR_MAPS) },
  format({ src }) {
    checkImageDepth('src', src, ['u8']);
    checkImageChannels('src', src, 1);
    return { depth: 'u8', channels: 3 };
  },
  define({ src, map }) {
    // One lookup fetches all three channels.
    const [red, green, blue] = times(3, (channel) => tableFor(map, channel).map(Math.round));
    const packed = lookup(
      times(256, (level) => red[level] + (green[level] << 8) + (blue[level] << 16)),
      'i32',
      src.value,
    );
    return byChannel(times(3, (channel) => packed.shr(8 * channel).and(255)));
  },
});
