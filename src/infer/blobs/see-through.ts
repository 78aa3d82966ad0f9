// Reads an image by computing it again at the place of the read. The compiler never does that, since it computes nothing twice,
// but each plane of a blob needs a third of the work at another time.
import { Expr } from '../../ir/expr.js';
import { Varies, type ValueId } from '../../ir/forms.js';
import { isPixelStage, type PixelStage } from '../../ir/stage.js';
import type { StageBuilder } from '../../ir/stage-builder.js';
import { isPointwise, usageOf, type Read } from '../../ir/usage.js';
import { atChannel, rewrite } from '../../ir/walk.js';

/** Operations for one pixel. A YUV frame that is cropped and made grey takes fewer. */
const MOST_WORK = 240;

const stageOf = ({ list }: StageBuilder, image: ValueId): PixelStage | undefined =>
  list.stages.find((stage): stage is PixelStage => stage.id === image && isPixelStage(stage));

const followsAxes = (read: Read): boolean =>
  isPointwise(read) ||
  (read.form.op === 'gather' &&
    read.args.every(({ varies }, axis) => (varies & ~(Varies.scalars | (axis === 0 ? Varies.x : Varies.y))) === 0));

/** Whether a few operations lead from images that exist to an element of this one. */
export function isLight(stages: StageBuilder, image: ValueId): boolean {
  let spent = 0;
  function visit(id: ValueId): boolean {
    const stage = stageOf(stages, id);
    if (!stage) return true;
    const { reads, work } = usageOf(stage.body);
    const isPlain = stage.kind === 'map' && reads.every((read) => read.repeats === 1 && followsAxes(read));
    return isPlain && (spent += work) <= MOST_WORK && reads.every(({ form }) => visit(form.source));
  }
  return visit(image);
}

/** `read` is of one channel, at the pixel itself or at a position. It passes through the maps that `mayEnter`. */
export function seeThrough(stages: StageBuilder, read: Expr, mayEnter: (image: ValueId) => boolean): Expr {
  const { form: outer, args: position } = read;
  if (outer.op !== 'gather' && outer.op !== 'load') return read;
  const stage = mayEnter(outer.source) && stageOf(stages, outer.source);
  if (!stage) return read;
  return rewrite(atChannel(stage.body, outer.channel as number), (expr) => {
    const { form, type } = expr;
    if (outer.op === 'gather' && (form.op === 'x' || form.op === 'y')) return position[form.op === 'x' ? 0 : 1];
    if (outer.op === 'load' || form.op !== 'load') return seeThrough(stages, expr, mayEnter);
    const { source, size, channel, stored } = form;
    return seeThrough(stages, Expr.of({ op: 'gather', source, size, channel, stored }, type, position), mayEnter);
  });
}
