// The rows that a kernel keeps, and which of them each row needs. An intermediate lives in a ring of rows, so scratch grows with
// width only. A horizontal border is padding on each row, and a vertical one is a choice of row; a vertical `wrap` needs the
// whole image.
import { cached, unique } from '../../../core/collections.js';
import { borderKey, type Expr } from '../../../ir/expr.js';
import type { Extent } from '../../../ir/extents.js';
import type { Border, BorderMode, Gather, Load, Range, ValueId } from '../../../ir/forms.js';
import type { KernelBody } from '../../../ir/plan.js';
import { hull, magnitudeOf, span, within } from '../../../ir/range.js';
import type { BySize } from '../../../ir/sizes.js';
import type { PixelStage } from '../../../ir/stage.js';
import { isPointwise, kernelInputs, usageOf } from '../../../ir/usage.js';
import { rowsOf, type RowWindows } from '../../positions.js';

/**
 * Something that the kernel produces one row at a time: a stage, a copy of an image with another
 * padding, or the copy of a ring to the image that is the kernel's output.
 */
export interface LineBuffer {
  readonly image: ValueId;
  readonly height: Extent;
  /** Absent for a copy. */
  readonly stage?: PixelStage;
  /** What a copy copies, unless that is a whole image. */
  readonly original?: LineBuffer;
  readonly needs: Need[];
  readonly reads: WholeRead[];
  /** What fills the `left` and `right` pixels of padding. */
  border?: Border;
  left: number;
  right: number;
  /** How many rows it computes at a time. */
  jammed: number;
}

/** Row `y` reads the source's rows within `y + offsets`, brought inside by `mode`, or else those within its `windows`. */
export interface Need {
  readonly source: LineBuffer;
  readonly mode: BorderMode;
  readonly offsets: Range;
  readonly windows: BySize<RowWindows> | undefined;
}

/** Row `y` reads the rows of a whole image within its `windows`, or else those up to `reach` away. */
export interface WholeRead {
  readonly image: ValueId;
  /** The image's own. */
  readonly height: Extent;
  reach: number;
  readonly windows: BySize<RowWindows> | undefined;
  /** The row of a gather that has no windows. It bounds the rows that count, but lanes past the end of a row may read any. */
  readonly scattered?: Expr;
}

export interface LineBuffers {
  /** Sources first. */
  readonly all: readonly LineBuffer[];
  /** Those that write the kernel's results, in the order of its stages. None is another's need. */
  readonly outputs: readonly LineBuffer[];
  /** The ring that a stage's read uses, or nothing if it reads a whole image. `dx` bounds a load's offset. */
  lineFor(stage: PixelStage, form: Load | Gather, dx?: Range): LineBuffer | undefined;
}

const isCentred = (dx: Range): boolean => within(dx, 0, 0);

function newLineBuffer(image: ValueId, height: Extent, more: Partial<LineBuffer>): LineBuffer {
  return { image, height, needs: [], reads: [], left: 0, right: 0, jammed: 1, ...more };
}

function sidewaysLoadsOf({ body }: PixelStage): { form: Load; x: Range }[] {
  return usageOf(body).reads.flatMap(({ form, x }) => (form.op === 'load' && !isCentred(x) ? [{ form, x }] : []));
}

/** Outputs that need no ring: their only readers are such outputs too, and take the very pixel that they compute. */
function readInPlace({ stages, outputs }: KernelBody): Set<ValueId> {
  const found = new Set<ValueId>();
  for (const { id, kind } of [...stages].reverse()) {
    const isServed = (reader: PixelStage): boolean =>
      usageOf(reader.body).reads.every(
        (read) => read.form.source !== id || (isPointwise(read) && found.has(reader.id)),
      );
    if (outputs.includes(id) && kind !== 'scan' && stages.every(isServed)) found.add(id);
  }
  return found;
}

export function lineBuffersOf(kernel: KernelBody): LineBuffers {
  const computed = new Map(
    kernel.stages.map((stage) => [stage.id, newLineBuffer(stage.id, stage.domain.height, { stage })]),
  );
  const padded = new Map<string, LineBuffer>();
  const inPlace = readInPlace(kernel);
  const keyOf = ({ source, border }: Load): string => `${source} ${borderKey(border)}`;

  for (const stage of kernel.stages) {
    if (stage.kind !== 'scan' || !stage.sweep || stage.axis === 'x') continue;
    const reach = Math.max(...stage.sweep.steps.map(({ dx }) => Math.abs(dx)));
    Object.assign(computed.get(stage.id) as LineBuffer, {
      border: { mode: 'constant', values: [stage.sweep.far] },
      left: reach,
      right: reach,
    });
  }
  // A row has one padding. The first border mode gets the stage's own ring; any other, and a whole image, gets a copy.
  for (const { form, x } of kernel.stages.flatMap(sidewaysLoadsOf)) {
    const original = computed.get(form.source);
    const copy = (): LineBuffer =>
      newLineBuffer(form.source, form.size.height, {
        original,
        ...(original
          ? { needs: [sameRowOf(original)] }
          : { reads: [{ image: form.source, height: form.size.height, reach: 0, windows: undefined }] }),
      });
    const line = cached(padded, keyOf(form), () => (original && !original.border ? original : copy()));
    line.border = form.border;
    line.left = Math.max(line.left, -x.min);
    line.right = Math.max(line.right, x.max);
  }

  function lineFor(stage: PixelStage, form: Load | Gather, dx?: Range): LineBuffer | undefined {
    if (inPlace.has(form.source)) return undefined;
    if (form.op === 'gather' || !dx) return computed.get(form.source);
    // Any copy serves a load without a sideways offset; the one that its neighbours read saves a pointer.
    const sideways = isCentred(dx)
      ? sidewaysLoadsOf(stage).find((load) => load.form.source === form.source)?.form
      : form;
    return sideways ? padded.get(keyOf(sideways)) : computed.get(form.source);
  }

  for (const stage of kernel.stages) {
    const line = computed.get(stage.id) as LineBuffer;
    const windows = new Map<LineBuffer, Map<BorderMode, Range>>();
    for (const { form, args, x, y } of usageOf(stage.body).reads) {
      const source = lineFor(stage, form, x);
      const rows = source && form.op === 'gather' ? rowsOf(args[1], line.height) : undefined;
      if (source && rows && !line.needs.some((need) => need.source === source && need.windows === rows))
        line.needs.push(sampled(source, rows));
      if (!source) noteRead(line, form, args[1]);
      if (!source || form.op === 'gather') continue;
      const byMode = cached(windows, source, () => new Map());
      byMode.set(form.border.mode, hull([byMode.get(form.border.mode) ?? y, y]));
    }
    for (const [source, byMode] of windows) for (const [mode, dy] of byMode) line.needs.push(nearby(source, mode, dy));
    if (stage.kind === 'paths') line.needs.push(nearby(line, 'constant', span(-1, -1)));
    if (stage.kind === 'scan' && stage.axis === 'y') {
      const highest = Math.min(-1, ...(stage.sweep?.steps.map(({ dy }) => dy) ?? []));
      line.needs.push(nearby(line, 'constant', span(highest, -1)));
    }
  }

  const copiesOf = (image: ValueId): LineBuffer[] =>
    [...padded.values()].filter((line) => line.image === image && !line.stage);
  const all = [
    ...kernelInputs(kernel).flatMap(copiesOf),
    ...[...computed].flatMap(([id, line]) => [line, ...copiesOf(id)]),
  ];
  const outputs = kernel.outputs.map((id) => {
    const original = computed.get(id) as LineBuffer;
    const isRead = all.some(({ needs }) => needs.some(({ source }) => source === original));
    return isRead ? newLineBuffer(id, original.height, { original, needs: [sameRowOf(original)] }) : original;
  });
  return { all: unique([...all, ...outputs]), outputs, lineFor };
}

const sameRowOf = (source: LineBuffer): Need => nearby(source, 'replicate', span(0, 0));

function noteRead({ reads, height }: LineBuffer, form: Load | Gather, position: Expr): void {
  const image = form.source;
  if (form.op === 'gather') {
    const windows = rowsOf(position, height);
    const scattered = windows ? undefined : position;
    if (!reads.some((read) => read.image === image && read.windows === windows && read.scattered === scattered))
      reads.push({ image, height: form.size.height, reach: 0, windows, scattered });
    return;
  }
  // A reflection sends a row above the image to one below.
  const farthest = magnitudeOf(position.range);
  const reach = form.border.mode === 'wrap' && farthest > 0 ? Infinity : farthest;
  const earlier = reads.find((read) => read.image === image && !read.windows && !read.scattered);
  if (earlier) earlier.reach = Math.max(earlier.reach, reach);
  else reads.push({ image, height: form.size.height, reach, windows: undefined });
}

function nearby(source: LineBuffer, mode: BorderMode, offsets: Range): Need {
  return { source, mode, offsets, windows: undefined };
}

function sampled(source: LineBuffer, windows: BySize<RowWindows>): Need {
  return { source, mode: 'replicate', offsets: span(0, 0), windows };
}
