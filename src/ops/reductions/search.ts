// Where in an image some elements are.
import type { Channels, Depth } from '../../core/depth.js';
import type { Point } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import type { Mat } from '../../core/mat.js';
import { image } from '../../graph/args.js';
import { defineOp } from '../../graph/define-op.js';
import type { GArray } from '../../graph/values.js';
import { checkImageChannels } from '../support/formats.js';
import type { Matching } from '../support/types.js';
import { BYTES, marksIn } from '../vision/marks.js';

/** What an engine takes for one point in a list, with room for the list to grow. */
const POINT_BYTES = 96;

/** The pixels that are not 0 in an image of one channel, in row order. */
export const findNonZero: <C extends Channels>(src: Matching<Depth, C, Depth, 1>) => GArray<Point> = defineOp({
  name: 'findNonZero',
  args: { src: image },
  returns: 'array',
  format({ src }) {
    checkImageChannels('src', src, 1);
    return {};
  },
  define({ src }, stages) {
    const mask = src.depth === 'u8' ? src : stages.map(src.desc(BYTES), src.value.eq(0).select(0, 1));
    return stages.host({ kind: 'array' }, [mask], ([input]) => {
      const { columns, starts } = marksIn(input as Mat);
      checkLimit('the size of the list of points, in bytes,', columns.length * POINT_BYTES, 'memory');
      const points = new Array<Point>(columns.length);
      for (let y = 0, at = 0; at < columns.length; y++)
        for (; at < starts[y + 1]; at++) points[at] = { x: columns[at], y };
      return points;
    });
  },
});
