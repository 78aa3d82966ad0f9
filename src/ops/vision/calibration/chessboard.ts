import { checkInteger } from '../../../core/check.js';
import { times } from '../../../core/collections.js';
import type { Channels, Depth } from '../../../core/depth.js';
import { checkSize, showFormat, type Point, type Size } from '../../../core/desc.js';
import { mismatch } from '../../../core/errors.js';
import type { Mat } from '../../../core/mat.js';
import { flag, image, numeric, setting, withDefault } from '../../../graph/args.js';
import { defineOp } from '../../../graph/define-op.js';
import { refOf } from '../../../graph/host-values.js';
import type { Computed } from '../../../graph/operands.js';
import type { GArray } from '../../../graph/values.js';
import { linkSampling } from '../../../stages/links.js';
import { gray } from '../../color/linear.js';
import { checkImageDepth } from '../../support/formats.js';
import type { Matching } from '../../support/types.js';
import { BYTES } from '../marks.js';
import { boardIn } from './board.js';
import { JunctionFinder } from './junction.js';
import { keyOf, Lattice } from './lattice.js';
import { saddlePyramid } from './saddles.js';
import { Peaks } from './seeds.js';

/** The options of {@link findChessboardCorners}. */
export interface ChessboardOptions {
  /** Whether the board may have more corners than are asked for. Those in its middle are then given. Default: false. */
  readonly larger?: boolean;
}

function checkPattern(subject: string, value: unknown): Size {
  const size = checkSize(subject, value);
  for (const side of ['width', 'height'] as const) checkInteger(`${subject}.${side}`, size[side], 3);
  return size;
}

/** From the smallest level on, which has the fewest peaks and the least noise. */
function cornersIn(images: readonly Mat[], marks: readonly Mat[], pattern: Size, larger: boolean): Point[] {
  const levels = images.filter(({ width, height }) => Math.min(width, height) >= 8);
  const finder = new JunctionFinder(levels);
  for (let level = levels.length - 1; level >= 0; level--) {
    const peaks = new Peaks(marks[level], level, level === levels.length - 1);
    const cellOf = ({ x, y }: Point): number => keyOf(x >> (level + 1), y >> (level + 1));
    const seen = new Set<number>();
    for (const peak of peaks.strongest(pattern.width * pattern.height)) {
      const seed = !seen.has(cellOf(peaks.placeOf(peak))) && peaks.seedAt(peak, finder);
      if (!seed) continue;
      const lattice = new Lattice(finder, seed);
      const board = boardIn(lattice, pattern, larger);
      if (board) return board.map((site) => finder.sharpened(site.centre, lattice.framed(site, site.column, site.row)));
      // A seed with the wrong steps ends after a few corners, and must not use up the board's other seeds.
      if (lattice.sites.length < 9) continue;
      for (const site of lattice.sites)
        for (let at = 0; at < 9; at++) seen.add(cellOf(site) + keyOf((at % 3) - 1, Math.floor(at / 3) - 1));
    }
  }
  return [];
}

/**
 * The inner corners of a chessboard with `patternSize` of them, row by row, in a `u8` image that is grey, RGB or RGBA. The list is empty
 * unless all are found. They need no {@link cornerSubPix}: on a sharp image they are within a tenth of a pixel.
 *
 * With an odd and an even number of corners, the first is the same one of the board from any side, as in OpenCV. Other boards look the
 * same after a turn, and their rows go down the image.
 *
 * @opencv `findChessboardCorners` followed by `cornerSubPix`, by another method.
 * @example findChessboardCorners(gray, { width: 9, height: 6 })
 */
export const findChessboardCorners: <D extends Depth, C extends Channels>(
  src: Matching<D, C, 'u8', 1 | 3 | 4>,
  patternSize: Computed<Size>,
  options?: ChessboardOptions,
) => GArray<Point> = defineOp({
  name: 'findChessboardCorners',
  links: [linkSampling],
  args: { src: image, patternSize: setting(numeric(checkPattern, { width: 3, height: 3 })) },
  options: { larger: withDefault(flag, false) },
  returns: 'array',
  format({ src }) {
    checkImageDepth('src', src, ['u8']);
    if (src.channels === 2) throw mismatch('type_mismatch', 'src', 'an image of 1, 3 or 4 channels', showFormat(src));
    return BYTES;
  },
  define({ src, patternSize, larger }, stages) {
    const luma =
      src.channels === 1
        ? src
        : stages.map(
            src.desc(BYTES),
            gray(
              src,
              times(3, (at) => src.channel(at)),
            ),
          );
    const { images, peaks } = saddlePyramid(stages, luma);
    return stages.host({ kind: 'array' }, [refOf(stages, patternSize), ...images, ...peaks], ([pattern, ...mats]) =>
      cornersIn(mats.slice(0, images.length) as Mat[], mats.slice(images.length) as Mat[], pattern as Size, larger),
    );
  },
});
