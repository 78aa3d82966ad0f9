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
  bone: '00:000000 66:595b79 c3:accbcb ff:ffffff',
  jet: '00:000080 20:0000ff 60:02fffe 9f:feff01 df:ff0000 ff:800000',
  winter: '00:0000ff ff:00ff80',
  rainbow: '00:ff0000 65:fffc00 6d:dcff00 98:07fd02 9b:00f50a cb:0107f8 d0:0d00ff ff:aa00ff',
  ocean: '00:000000 56:000256 aa:0080aa ff:ffffff',
  summer: '00:008066 ff:ffff66',
  spring: '00:ff00ff ff:ffff00',
  cool: '00:00ffff ff:ff00ff',
  hsv: '00:ff0000 29:fdf400 2e:eaff00 55:00ff00 7e:00fdf4 83:00eaff aa:0000ff d3:f400fd d8:ff00ea ff:ff0000',
  pink: '00:000000 04:281a1a 0d:482f2f 20:714a4a 42:a26a6a 63:c48582 8d:d6b99b c2:eaeab8 f4:fbfbf4 ff:ffffff',
  hot: '00:000000 66:fd0200 cb:fffc02 d0:ffff14 ff:ffffff',
  parula: '00:352a87 20:0363e1 42:1387d3 60:07a7c6 81:3cb99c a3:9abe70 c1:dbbb54 e1:fcd12c ff:f9fb0e',
  magma:
    '00:000004 0f:090720 26:251255 34:3d0f71 45:59157e 69:912b81 8b:c83e73 9f:e55064 b1:f66c5c c2:fc8c63 dc:febd82 ff:fcfdbf',
  inferno:
    '00:000004 12:0d0829 23:260c51 30:3d0965 44:5d126e 63:8f2469 83:c03a51 9e:e25734 bb:f8850f c6:fb9906 cf:fcaa0f e1:f8cd37 ef:f2e865 fa:f5f992 ff:fcffa4',
  plasma:
    '00:0d0887 0d:2c0594 2d:6100a7 44:8405a7 63:ad2793 90:da5a6a bf:f89441 de:fdc229 ef:f9dd25 fd:f1f525 ff:f0f921',
  viridis:
    '00:440154 1d:482979 3a:3e4c8a 77:23888e 93:1fa287 a6:2fb47c bc:56c667 d8:98d83e ef:d5e21a f7:eae51a ff:fde725',
  cividis:
    '00:00224e 15:003170 18:053371 20:1a386f 37:3a486c 6e:6d6f72 8a:868379 bc:b8aa6e e1:dfca57 f7:f8df3c fc:fee434 ff:fee838',
  twilight:
    '00:e2d9e2 0b:d0d4d9 20:94b4c6 2f:7398c1 3f:6277bb 52:5e4baa 61:58278c 6e:481462 7a:351140 81:311337 8e:471340 a1:781f50 b2:9d3a50 c4:b86155 d2:c48367 e0:cca58b f4:dccfcd fe:e2d9e1 ff:e2d9e2',
  twilight_shifted:
    '00:301437 0b:3d114e 19:531d7c 26:5d399e 35:5f5eb3 48:6888be 57:80a5c3 67:aac1cb 77:d6d7dc 80:e2d9e2 8b:dccecc a0:cca287 ad:c48267 ba:b96356 ca:a23f50 dd:7a2050 ef:4b1342 fc:331237 ff:2f1436',
  turbo:
    '00:30123b 0b:3c3286 16:4451bf 21:476ee6 2c:458afc 34:3d9efe 3f:2ab9ee 4d:18d7ca 56:1ce6b4 5f:2ff19b 6f:69fd66 7c:99fe42 87:b7f735 99:e1dd37 a8:f8be39 b7:fe992c c8:f46617 d7:e14109 eb:b71d02 fe:7e0502 ff:7a0403',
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

/** Colours one `u8` channel. The result is RGB, where OpenCV's is BGR, and within 2 of it. For a map of your own, use `lut`. */
export const applyColorMap: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1>,
  map: ColorMap,
) => GMat<'u8', 3> = /* @__PURE__ */ defineOp({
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
