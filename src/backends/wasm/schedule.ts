// Plans how a kernel slides down the image: which rows of each intermediate it keeps, and how far each runs ahead.
import { cached } from '../../core/collections.js';
import { borderKey } from '../../ir/expr.js';
import type { Border, Load, Range, ValueId } from '../../ir/forms.js';
import type { KernelBody } from '../../ir/plan.js';
import { within } from '../../ir/range.js';
import type { PixelStage } from '../../ir/stage.js';
import { kernelInputs, usageOf } from '../../ir/usage.js';

/** Something that the kernel produces one row at a time: a stage, or a copy of an image with another padding. */
export interface Line {
  readonly image: ValueId;
  /** Absent for a copy. */
  readonly stage?: PixelStage;
  /** What a copy copies, unless that is a whole image. */
  readonly original?: Line;
  /** What fills the `left` and `right` pixels of padding. */
  border?: Border;
  left: number;
  right: number;
  /** Rows in its ring buffer. None if nothing in the kernel reads it, so that it goes straight to its image. */
  rows: number;
  /** It computes row `y + lead` while the kernel's outputs are at row `y`. */
  lead: number;
  /** How many rows above a band it must start. */
  back: number;
}

export interface Schedule {
  /** In the order in which they run at each step. */
  readonly lines: readonly Line[];
  /** The ring that a stage's load reads, or nothing if it reads a whole image. */
  lineFor(stage: PixelStage, form: Load, dx: Range): Line | undefined;
}

const isCentred = (dx: Range): boolean => within(dx, 0, 0);
const newLine = (image: ValueId, more: Partial<Line>): Line => ({
  image,
  left: 0,
  right: 0,
  rows: 0,
  lead: 0,
  back: 0,
  ...more,
});

function loadsOf({ body }: PixelStage): { form: Load; x: Range; y: Range }[] {
  return usageOf(body).reads.flatMap(({ form, x, y }) => (form.op === 'load' ? [{ form, x, y }] : []));
}

export function schedule(kernel: KernelBody): Schedule {
  const computed = new Map(kernel.stages.map((stage) => [stage.id, newLine(stage.id, { stage })]));
  const padded = new Map<string, Line>();
  const keyOf = ({ source, border }: Load): string => `${source} ${borderKey(border)}`;

  // A row has one padding. The first border mode gets the stage's own ring; any other, and a whole image, gets a copy.
  for (const { form, x } of kernel.stages.flatMap(loadsOf).filter((load) => !isCentred(load.x))) {
    const original = computed.get(form.source);
    const line = cached(padded, keyOf(form), () =>
      original && !original.border ? original : newLine(form.source, { original }),
    );
    line.border = form.border;
    line.left = Math.max(line.left, -x.min);
    line.right = Math.max(line.right, x.max);
  }

  function lineFor(stage: PixelStage, form: Load, dx: Range): Line | undefined {
    // Any copy serves a load without a sideways offset; the one that its neighbours read saves a pointer.
    const sideways = isCentred(dx)
      ? loadsOf(stage).find((load) => load.form.source === form.source && !isCentred(load.x))?.form
      : form;
    return sideways ? padded.get(keyOf(sideways)) : computed.get(form.source);
  }

  const copiesOf = (image: ValueId): Line[] =>
    [...padded.values()].filter((line) => line.image === image && !line.stage);
  const lines = [
    ...kernelInputs(kernel).flatMap(copiesOf),
    ...[...computed].flatMap(([id, line]) => [line, ...copiesOf(id)]),
  ];

  const { height } = kernel.stages[0].domain;
  const needs = [...lines].reverse().flatMap((reader) => {
    const { stage, original } = reader;
    if (!stage) return original ? [{ reader, source: original, up: 0, down: 0 }] : [];
    return loadsOf(stage).flatMap(({ form, x, y }) => {
      const source = lineFor(stage, form, x);
      return source ? [{ reader, source, ...reach(form.border, y, height) }] : [];
    });
  });
  for (const { reader, source, up, down } of needs) {
    source.lead = Math.max(source.lead, reader.lead + down);
    source.back = Math.max(source.back, reader.back + up);
  }
  // A reader that lags behind its source, as the short side of a diamond does, needs a deeper ring.
  for (const { reader, source, up } of needs) {
    source.rows = Math.min(height, Math.max(source.rows, source.lead - reader.lead + up + 1));
  }
  return { lines, lineFor };
}

/**
 * How far above and below its own row a load can land. A reflection sends a row above the image to one below, and
 * wrapping to the far end.
 */
function reach({ mode }: Border, dy: Range, height: number): { up: number; down: number } {
  const [up, down] = [Math.max(-dy.min, 0), Math.max(dy.max, 0)];
  const farthest = Math.max(up, down);
  const least = { constant: 0, replicate: 0, reflect: farthest, reflect_101: farthest, wrap: farthest && height }[mode];
  const limit = (rows: number): number => Math.min(Math.max(rows, least), height - 1);
  return { up: limit(up), down: limit(down) };
}
